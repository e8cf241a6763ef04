"""The four statements, the command and the Python method. In a model's text, `;` starts a new line."""

import math

import pytest
from running import ROOT, command, command_json, places

import flowsheet as fs

CAN = """
param r = 5 [cm], h = 20 [cm]
let area = 2 * pi * r * (r + h)
vary r in 1 [cm]..20 [cm], h in 1 [cm]..1 [m]
minimize area
require volume: pi * r^2 * h >= 1 [L]
"""
RADIUS = (1e-3 / (2 * math.pi)) ** (1 / 3)
TANK = "model Tank; param V = 1; var c; c * (1 + V) = 1; vary V in 0..5; require c <= 0.25; end; "
STREAM = "model S; var F; end; model U; port in a: S; port out b: S; b.F = 2 * a.F; end; unit u = U(), v = U(); "


def model(text):
    return fs.loads(text.replace("; ", "\n"))


@pytest.fixture
def run(tmp_path):
    def run(text, *words):
        (tmp_path / "m.fs").write_text(text.replace("; ", "\n"), "utf-8")
        return command_json("optimize", tmp_path / "m.fs", *words)

    return run


def test_json_is_in_si(run):
    status, content = run(CAN)
    assert (status, content["objective_unit"]) == (0, "m^2")
    assert content["objective"] == pytest.approx(6 * math.pi * RADIUS**2, rel=1e-12)
    assert content["varied"] == pytest.approx({"r": RADIUS, "h": 2 * RADIUS}, rel=1e-9)
    assert content["constraints"][0]["price"] == pytest.approx(2 / RADIUS)


def test_table_gives_a_price_in_the_units_shown():
    table = model("param T = 20 [degC]; vary T in 0 [degC]..86 [degF]; maximize T * 2 [kW/K]").optimize().table()
    assert "T <= 30 degC 30 30 degC active 2000 W per degC" in " ".join(table.split())


@pytest.mark.parametrize(
    ("text", "varied"),
    [
        ("var x; fix x = 0; vary x in -1..3; maximize x", {"x": 3}),
        ("param x; vary x in 0..2; minimize (x - 1.5)^2", {"x": 1.5}),
        ("param a = 1, b = 2*a; vary a in 0..9; minimize (b - 3)^2", {"a": 1.5}),
        ("var a; let b = a^3; fix b = 2; vary b in 1..27; minimize (a - 2)^2", {"b": 8}),
        ("var x in 0..2; fix x = 1; vary x in -5..5; maximize x", {"x": 2}),
        ("param x[1..2] = 0; vary x in 0..[1, 2]; maximize sum(x)", {"x[1]": 1, "x[2]": 2}),
        ("param x[1..2] = 0; vary x in 0..1, x[2] in 0..3; maximize sum(x)", {"x[1]": 1, "x[2]": 3}),
        ("param x[1..3] = 0; for i in 2..3; vary x[i] in 0..i; end; maximize sum(x)", {"x[2]": 2, "x[3]": 3}),
        (TANK + "unit t[1..2] = Tank(); minimize t[1].V - t[2].V", {"t[1].V": 3, "t[2].V": 5}),
        (TANK + "unit t = Tank(); vary t.V in 0..9; maximize t.V", {"t.V": 9}),
        (STREAM + "connect u.b -> v.a as s; fix s.F = 1; vary s.F in 0..3; maximize v.b.F", {"s.F": 3}),
    ],
)
def test_what_can_be_varied(text, varied):
    assert model(text).optimize().varied == pytest.approx(varied)


@pytest.mark.parametrize(
    ("text", "lines", "says"),
    [
        ("param x = 1; vary x in 0..2", {2}, "no objective"),
        ("param x = 1; minimize x", {2}, "nothing to vary"),
        ("param x = 1; vary x in 0..2; minimize x; maximize x", {3, 4}, "only one objective"),
        ("param x = 1; vary x in 0..2; for i in 1..2; minimize x; end", {4}, "only one objective"),
        ("var x; x = 1; vary x in 0..2; minimize x", {3}, "an unknown"),
        ("param a = 1; let x = 2*a; vary x in 0..2; minimize x", {3}, "a let"),
        ("param x = 1; vary x in 2..0; minimize x", {2}, "no value of 'x'"),
        ("var x in 0..1; fix x = 1; vary x in 2..3; minimize x", {1, 3}, "outside the bounds"),
        ("param x = 1; vary x in 0..2; vary x in 0..3; minimize x", {2, 3}, "twice"),
        ("param x = 1; vary z in 0..2; minimize x", {2}, "not declared"),
        ("param x = 1, k; vary x in 0..2; minimize k * x", {1, 3}, "has no value"),
        ("param x = 1 [m]; vary x in 1..2; minimize x", {2}, "dimension"),
        ("param x = 1 [m]; vary x in 0..2 [m]; minimize x; require x <= 1 [s]", {4}, "dimension"),
        ("param x = 1 [m]; vary x in 0..2 [m]; minimize x + 1", {3}, "dimension"),
        ("param n = 2, w[1..n] = 1; vary n in 1..3; minimize sum(w)", {2}, "shapes the model"),
        ("param x = 1; var y; vary x in 0..2; minimize y", {2}, "y"),
    ],
)
def test_wrong_input(run, text, lines, says):
    status, content = run(text)
    assert (status, content["status"]) == (2, "error")
    assert lines <= {place["line"] for place in places(content["messages"])}
    assert says in content["messages"][0]["text"]


def test_infeasible_names_the_limits_in_conflict(run):
    text = "param x = 0, y = 0; vary x in -5..5, y in -5..5; minimize x; require x + y >= 3; require x <= 4; require x + y <= 1"
    status, content = run(text)
    assert (status, content["status"]) == (1, "failed")
    assert {place["line"] for place in places(content["messages"])} == {4, 6}


def test_no_objective_is_given_for_a_model_that_never_solves(run):
    status, content = run("param x = 1; vary x in 1..2; minimize sqrt(-x)")
    assert (status, content["objective"], content["messages"][0]["line"]) == (1, None, 3)


def test_start_comes_from_set_and_then_from_start():
    wells = model("param x = 2; vary x in -3..3; minimize (x^2 - 1)^2")
    left = wells.optimize(set={"x": -7})
    assert left["x"] == pytest.approx(-1)
    assert "outside this range" in left.messages[0]["text"]
    assert wells.optimize(start=left)["x"] == pytest.approx(-1)
    assert wells.optimize(start=left, set={"x": 2})["x"] == pytest.approx(1)


def test_other_commands_ignore_the_statements():
    text = "param a = 1; var x; x = a; vary x in 2..0; minimize nothing; maximize x; require x >= 9"
    assert model(text).solve()["x"] == 1


def test_builder_writes_the_statements():
    can = fs.Model()
    r, h = can.param("r", "5 cm"), can.param("h", "20 cm")
    can.vary(r, ("1 cm", 0.2))
    can.vary(h, (0.01, None))
    can.minimize(2 * math.pi * r * (r + h))
    can.require(math.pi * r**2 * h >= 1e-3, label="volume")
    can.require("h <= 50 [cm]")
    assert can.optimize()["r"] == pytest.approx(RADIUS)
    assert fs.loads(can.to_fs()).optimize()["r"] == pytest.approx(RADIUS)


@pytest.mark.parametrize("ending", [".html", ".xlsx", ".csv"])
def test_result_is_saved(tmp_path, ending):
    (tmp_path / "can.fs").write_text(CAN)
    assert command("optimize", tmp_path / "can.fs", "-v", "-o", tmp_path / f"can{ending}")[0] == 0
    assert (tmp_path / f"can{ending}").stat().st_size


def test_williams_otto_reaches_the_published_return():
    assert fs.load(ROOT / "examples/optimize/williams_otto.fs").optimize().objective == pytest.approx(
        121.1088, abs=1e-4
    )


def test_price_in_a_plant_agrees_with_moving_the_limit():
    train = fs.load(ROOT / "examples/optimize/compressor_train.fs")
    best = train.optimize()
    assert best.value("stage[1].outlet.T", "degC") == pytest.approx(150, rel=1e-9)
    nearby = train.solve(set=best.varied | {"stage[1].P": best["stage[1].P"] + 10}, start=best)
    price = (nearby["power"] - best.objective) / (nearby["stage[1].outlet.T"] - best["stage[1].outlet.T"])
    assert best.constraints[0]["price"] == pytest.approx(price, rel=1e-3)


def test_a_valley_that_falls_in_a_curve_is_followed():
    best = model("param x = 0, y = 0; vary x in -1..1, y in -1..1; minimize (y - x^2) * (y - 3*x^2)").optimize()
    assert best.objective == pytest.approx(-1 / 3)


def test_a_label_before_require_is_put_right():
    with pytest.raises(fs.ModelError, match="write require low: "):
        model("param x = 1; low: require x >= 2")


def test_an_asymptote_that_ends_in_noise_has_no_optimum():
    with pytest.raises(fs.SolveError, match="no optimum"):
        model("param x = 1; vary x in 0.1..inf; maximize 1 - 1/x + 1e-10 * abs(sin(x))").optimize()
