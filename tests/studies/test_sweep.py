"""Sweeps against closed forms, and what they are given and give back."""

import csv
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from running import ROOT, command, command_json
from scipy.special import lambertw

import flowsheet as fs

LAMBERT = "param a = 1, b = 1\nvar x ~ 1\nx * exp(x) = a * b\nlet y = 2 * x"
GAS = "param T = 20 [degC], n = 1 [mol]\nvar P ~ 1 [bar]\nP * 1 [m^3] = n * 8 [J/(mol*K)] * T"


@pytest.fixture
def gas(tmp_path):
    (tmp_path / "gas.fs").write_text(GAS)
    return tmp_path / "gas.fs"


def test_a_grid_runs_its_last_axis_fastest():
    cases = fs.loads(LAMBERT).sweep({"a": "0.01..100:30:log", "b": [1, 2, 5]})
    assert cases["a"] == pytest.approx(np.repeat(np.geomspace(0.01, 100, 30), 3)) and list(cases["b"][:4]) == [
        1,
        2,
        5,
        1,
    ]
    assert cases["x"] == pytest.approx(lambertw(cases["a"] * cases["b"]).real, rel=1e-13)
    assert cases["y"] == pytest.approx(2 * cases["x"], rel=1e-15) and cases.converged.all()


def test_random_rows_keep_their_order():
    a, b = np.exp(np.random.default_rng(0).uniform(-8, 8, (2, 200)))
    assert fs.loads(LAMBERT).sweep(cases=pd.DataFrame({"a": a, "b": b}))["x"] == pytest.approx(
        lambertw(a * b).real, rel=1e-12
    )


@pytest.mark.parametrize("count", [2, 7, 300])
def test_cases_stay_on_the_branch_of_the_first(count):
    cases = fs.loads("param p = 0\nvar x ~ 3\nsin(x - p) = 0.5").sweep(f"p=0..40:{count}")
    assert cases["x"] - cases["p"] == pytest.approx(5 * math.pi / 6)


@pytest.mark.parametrize("count", [2, 11, 200])
def test_a_branch_that_runs_close_by_is_not_taken(count):
    cases = fs.loads("param p = -1\nvar x ~ 0, y ~ 1\nx^3 - p*x = 0.001\ny^2 - (p - 0.3)^2 = 0.001").sweep(
        f"p=-1..1:{count}"
    )
    assert (cases["x"] > 0).all() and cases["y"] == pytest.approx(np.sqrt((cases["p"] - 0.3) ** 2 + 0.001))


def test_a_first_row_may_be_the_model_as_it_is_but_a_formula_cannot_be_kept(tmp_path):
    model = fs.loads("param a = 1, b = 2*a\nlet y = a + b")
    (tmp_path / "in.csv").write_text("case,a\nbase,\nmore,2\n")
    assert list(model.sweep(cases=tmp_path / "in.csv")["y"]) == [3, 6]
    with pytest.raises(fs.ModelError, match="no plain number"):
        model.sweep(cases={"a": [1, 2], "b": [1, None]})


@pytest.mark.parametrize(("vary", "guess", "fold"), [("0..0.1:101", 0, 0.05317), ("0.1..0.001:100", 1, 0.00631)])
def test_a_branch_is_kept_for_as_long_as_it_lasts(vary, guess, fold):
    cases = fs.loads(f"param Da = 0.1\nvar x ~ {guess} in 0..1\nx = Da * (1 - x) * exp(8*x)").sweep({"Da": vary})
    assert np.array_equal(cases["x"] > 0.5, cases["Da"] > fold) and ((cases["x"] < 0.15) | (cases["x"] > 0.85)).all()


@pytest.mark.parametrize("count", [49])
def test_failed_cases_are_marked_and_the_rest_go_on(tmp_path, count):
    (tmp_path / "m.fs").write_text("param p = 0\nvar x ~ 1\nexp(x) = (p^2 - 1.1) * (9.9 - p^2)")
    status, result = command_json("sweep", tmp_path / "m.fs", "--vary", f"p=-4..4:{count}")
    for case in result["cases"]:
        p, x = case["values"]["p"], case["values"]["x"]
        if 1.1 < p**2 < 9.9:
            assert case["status"] == "converged" and x == pytest.approx(math.log((p**2 - 1.1) * (9.9 - p**2)))
        else:
            assert (case["status"], x, case["messages"][0]["line"]) == ("failed", None, 3)
    assert status == 0 and result["stats"]["failed"] > 0 and result["messages"][0]["severity"] == "warning"


def test_a_sweep_with_no_solution_at_all_fails():
    with pytest.raises(fs.SolveError) as caught:
        fs.loads("param p = 1\nvar x ~ 1\nx^2 = p").sweep("p=-2..-1:3")
    assert not caught.value.result.converged.any()


def test_a_case_outside_its_bounds_or_its_checks_fails_alone():
    text = 'var p in 0..8, x ~ 1\nfix p = 1\nx = 2*p\nfail "six" if abs(x - 6) < 0.1\nwarn "{x} is high" if x > 13'
    cases = fs.loads(text).sweep("p=0..9:37")
    assert list(cases["p"][~cases.converged]) == [3, 8.25, 8.5, 8.75, 9]
    assert "at p = 6.75 and in 5 more cases: 13.5 is high" in [message["text"] for message in cases.messages]


def test_a_number_that_shapes_the_model_can_be_varied():
    text = (
        "param N = 2, k = 1\nvar c[0..N] ~ 1\nc[0] = 1\nfor i in 1..N\n c[i-1] = c[i] * (1 + k/N)\nend\nlet out = c[N]"
    )
    cases = fs.loads(text).sweep({"k": [1, 2], "N": [1, 2.5, 3]})
    N, k = cases["N"], cases["k"]
    assert cases["out"] == pytest.approx(np.where(N == 2.5, np.nan, (1 + k / N) ** -N), nan_ok=True)
    assert cases["c"].shape == (6, 4) and np.isnan(cases["c"][0, 2:]).all()


def test_a_missing_value_or_specification_an_array_and_no_unknowns():
    assert list(fs.loads("param a\nvar x, y\nx + y = a").sweep({"a": 5, "y": [1, 2]})["x"]) == [4, 3]
    assert list(fs.loads("param k[1..3] = 1\nlet s = sum(k)").sweep("k=1..30:30")["s"]) == list(range(3, 91, 3))


def test_a_drum_agrees_with_single_solves_across_its_phase_boundaries():
    model = fs.load(ROOT / "examples/flash.fs")
    cases = model.sweep("drum.T=85..105 degC:60")
    for k in (3, 28, 33, 59):
        alone = model.solve(set={"drum.T": cases["drum.T"][k]})
        assert {name: x[k] for name, x in cases.values.items()} == pytest.approx(
            alone.values, rel=1e-8, abs=1e-7, nan_ok=True
        )


@pytest.mark.parametrize(
    "vary",
    [
        "T=0..100 degC:3",
        "T = 273.15 K .. 373.15 K : 3",
        "T=0 [degC]..212 [degF]:3",
        "t=0, 50, 100 °C",
        "T=[0, 50, 100] degC",
    ],
)
def test_ways_to_write_the_values(gas, vary):
    _, result = command_json("sweep", gas, "--vary", vary, "--set", "n=2 mol", "--show", "P")
    assert [case["values"] for case in result["cases"]] == [
        {"P": pytest.approx(16 * T)} for T in (273.15, 323.15, 373.15)
    ]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ([], "needs something to vary"),
        (["--vary", "T"], "a name and its values"),
        (["--vary", "T=300..320 K"], "number of cases"),
        (["--vary", "T=300..320 K:1"], "at least 2"),
        (["--vary", "T=300..320:3"], "needs a unit"),
        (["--vary", "T=1..2 bar:3"], "needs a unit"),
        (["--vary", "T=93...97 K:3"], "three dots"),
        (["--vary", "T=hot"], "cannot be a value"),
        (["--vary", "n=0..1 mol:3:log"], "logarithm"),
        (["--vary", "P=1 bar"], "worked out"),
        (["--vary", "T=300 K", "--vary", "T=310 K"], "twice"),
        (["--vary", "T=1..2 K:2000", "--vary", "n=1..2 mol:2000"], "too many"),
        (["--vary", "T=300 K", "--jobs", "0"], "whole number"),
        (["--vary", "T=300 K", "--jobs", "2", "--scheduler", "x"], "not both"),
        (["--cases", "c.csv", "-o", "c.csv"], "would be overwritten"),
    ],
)
def test_wrong_input(gas, words, text):
    status, _, err = command("sweep", gas, *words)
    assert status == 2 and text in err


def test_a_file_of_cases_in_and_every_format_out(gas, tmp_path):
    (tmp_path / "in.csv").write_text("Winter runs\n\nCase;T [K];n\n=cold;250,5;2\n<b>;300;\n", encoding="utf-16")
    outputs = (word for end in ("csv", "xlsx", "html") for word in ("-o", tmp_path / f"out.{end}"))
    status, out, err = command("sweep", gas, "--cases", tmp_path / "in.csv", *outputs)
    assert status == 0 and "0.04008" in out and "keeps the model's value" in err
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines())) == [
        ["case", "T [K]", "n [mol]", "status", "P [bar]"],
        ["'=cold", "250.5", "2.0", "converged", "0.04008"],
        ["<b>", "300.0", "1.0", "converged", "0.024"],
    ]
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["Cases"]["A2"]
    assert (cell.value, cell.data_type) == ("=cold", "s")
    page = (tmp_path / "out.html").read_text()
    assert "&lt;b&gt;" in page and "P (bar) against" in page


def test_a_misspelt_column_is_an_error():
    with pytest.raises(fs.ModelError, match="did you mean 'speed'"):
        fs.loads("param speed = 1, k = 1\nlet y = k * speed").sweep(cases={"k": [1], "sped": [2]})


def test_a_grid_is_drawn_as_a_line_for_each_value_of_the_shorter_axis(tmp_path):
    fs.loads(LAMBERT).sweep({"b": [1, 2], "a": "1..2:5"}).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "x against a" in page and "b = 1" in page and "b = 2" in page


@pytest.mark.parametrize(("encoding", "warnings"), [("cp1251", 1), ("utf-8-sig", 0), ("utf-16", 0)])
def test_names_in_a_code_page_get_a_warning(tmp_path, encoding, warnings):
    (tmp_path / "in.csv").write_text("case,a\nзима,1\n", encoding=encoding)
    assert len(fs.loads(LAMBERT).sweep(cases=tmp_path / "in.csv").messages) == warnings
