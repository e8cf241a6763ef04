"""Problems whose answers are known in closed form. In a model's text, `;` starts a new line."""

import math

import pytest

import flowsheet as fs


def optimized(text):
    return fs.loads(text.replace("; ", "\n")).optimize()


def plane(x, y, bounds="-5..5"):
    return f"param x = {x}, y = {y}; vary x in {bounds}, y in {bounds}; "


def line(x, bounds):
    return f"param x = {x}; vary x in {bounds}; "


ROOT_5 = math.sqrt(5)
OPTIMA = {
    "curved valley": (plane(-1.2, 1) + "minimize 100*(y - x^2)^2 + (1 - x)^2", 0, {"x": 1, "y": 1}),
    "tiny objective": (plane(0, 0) + "minimize 1e-20 * ((x - 1)^2 + (y - 2)^2)", 0, {"x": 1, "y": 2}),
    "large offset": (plane(0, 0) + "minimize 1e12 + (x - 1)^2 + cosh(y - 2)", 1e12, {"x": 1, "y": 2}),
    "unequal terms": (plane(0, 0) + "minimize 1e12*(x - 1)^2 + 1e-6*(y - 2)^2", 0, {"x": 1, "y": 2}),
    "far below the start": (line(0.5, "0..1") + "minimize x + 1e-18/x", 2e-9, {"x": 1e-9}),
    "far above the start": (line(1, "0..inf") + "minimize x/1e12 + 1e12/x", 2, {"x": 1e12}),
    "tiny limit": (plane(3, 3) + "maximize 1e9*(x + 2*y); require 1e-14*(x^2 + y^2) <= 1e-14", 1e9 * ROOT_5, {}),
    "equality": (plane(3, 1) + "minimize x + y; require x^2 + y^2 <= 2; require x^2 + y^2 >= 2", -2, {"x": -1}),
    "start at a maximum": (line(0, "-2..3") + "minimize (x^2 - 1)^2", 0, {}),
    "start at a saddle": (plane(0, 0) + "minimize x^2 - y^2 + y^4", -0.25, {"x": 0}),
    "saddle on a limit": (plane(0, 1) + "minimize x^2 + 2*y^2; require x^2 + y^2 >= 1", 1, {"y": 0}),
    "infeasible with no slope": (plane(0, 0) + "minimize x^2 + 2*y^2; require x^2 + y^2 >= 1", 1, {"y": 0}),
    "inflection on the way": (line(1, "-2..3") + "minimize x^3", -8, {"x": -2}),
    "zeros": ("param x[1..3] = 0; vary x in 0..9; maximize x[1]*x[2]*x[3]; require sum(x) <= 3", 1, {}),
    "plateau": (line(0, "0..100") + "maximize 1 + exp(-(x - 63)^2)", 2, {"x": 63}),
    "floor far off": (line(1, "0..inf") + "minimize max(1, 1e9 - x)", 1, {}),
    "undefined at the start": (line(0, "0..1") + "minimize x * ln(x)", -1 / math.e, {"x": 1 / math.e}),
    "infinite slope at the start": (line(0, "0..5") + "maximize sqrt(x) - x", 0.25, {"x": 0.25}),
    "kink": (plane(3, 3) + "minimize abs(x - 1) + (y - 2)^2 + 3", 3, {"x": 1, "y": 2}),
    "kink in a limit": (plane(0, 0) + "maximize x + y; require max(x, 2*y) <= 1", 1.5, {"x": 1, "y": 0.5}),
    "jump": (line(0, "-5..5") + "minimize if x <= 1 then -x else 3", -1, {"x": 1}),
    "along a jump": (plane(0, 0) + "minimize (x - 2)^2 + (y - 1)^2 + (if x + y <= 1 then 0 else 9)", 2, {"x": 1}),
    "turning point": (line(0, "-5..5") + "var y; y^2 = 1 - x; maximize x", 1, {}),
    "near a turning point": (line(0, "-5..5") + "var y; y^2 = 1 - x; maximize x + 0.01*y", 1.000025, {"y": 0.005}),
    "along a failing check": (plane(0, 0) + 'fail "hot" if x + y > 1; minimize (x - 3)^2 + (y - 1)^2', 4.5, {"x": 1.5}),
    "along a bound of an unknown": (plane(0, 0) + "var z in 0..1; z = x^2 + y^2; maximize x + 2*y", ROOT_5, {"z": 1}),
    "start past such a bound": (
        line(4, "0..5") + "var y in 0..1; y = 100*(x - 2); minimize (y - 0.3)^2",
        0,
        {"y": 0.3},
    ),
    "start with no solution": (line(4, "-5..5") + "var y; y^2 = 1 - x; maximize x + y", 1.25, {"x": 0.75}),
    "range that moves": ("param x = 1, y = 0; vary x in 0..2, y in 0..x; maximize 2*y - x", 2, {"y": 2}),
}


@pytest.mark.parametrize(("text", "objective", "values"), OPTIMA.values(), ids=OPTIMA)
def test_optimum(text, objective, values):
    result = optimized(text)
    assert result.objective == pytest.approx(objective, rel=1e-9, abs=1e-12 * (objective == 0))
    for name, value in values.items():
        assert result[name] == pytest.approx(value, rel=1e-6, abs=1e-9 * (value == 0))


UNBOUNDED = {
    "along an axis": line(1, "0..inf") + "maximize x",
    "along a limit": plane(0, 0, "0..inf") + "maximize x + y; require x - y <= 1; require y - x <= 1",
    "towards an asymptote": line(1, "0..inf") + "minimize 1 + exp(-x)",
    "at a bound": line(1, "0..1") + "maximize 1/x",
    "slowly": line(1, "0..1") + "minimize ln(x)",
    "at a pole": line(0, "-5..5") + "maximize 1/(x - 1)^2",
    "at a pole of an unknown": line(0, "0..2") + "var y; y * (1 - x) = 1; maximize y",
}


@pytest.mark.parametrize("text", UNBOUNDED.values(), ids=UNBOUNDED)
def test_unbounded(text):
    with pytest.raises(fs.SolveError, match="unbounded"):
        optimized(text)


@pytest.mark.parametrize("start", [0.2, -0.2])
def test_search_keeps_to_the_valley_of_its_start(start):
    assert optimized(line(start, "-3..3") + "minimize (x^2 - 1)^2 + 0.3*x")["x"] * start > 0


def test_prices_are_the_duals_of_a_linear_program():
    limits = "require x <= 4; require 2*y <= 12; require 18 >= 3*x + 2*y"
    result = optimized(plane(0, 0, "0..inf") + "maximize 3*x + 5*y; " + limits)
    assert [one["price"] for one in result.constraints] == pytest.approx([0, 1.5, 1])
    assert [one["active"] for one in result.constraints] == [False, True, True]


@pytest.mark.parametrize(
    ("text", "price"),
    [
        (line(3, "2..5") + "minimize x^2", 4),
        (line(3, "2..5") + "maximize x^2", 10),
        (line(3, "0..5") + "minimize x^2; require 3*x >= 6", 4 / 3),
        (line(0.1, "0..5") + "var y in 0..1; y = 2*x; maximize x", 0.5),
        (plane(0, 0) + "maximize 2*x + y; require abs(x) + abs(y) <= 1", 2),
    ],
)
def test_price_is_the_slope_of_the_optimum_by_the_limit(text, price):
    (constraint,) = optimized(text).constraints
    assert constraint["price"] == pytest.approx(price)


def test_level_objective_is_warned_of():
    (message,) = optimized(plane(0, 0) + "minimize (x - 1)^2").messages
    assert message["severity"] == "warning"
    assert "'y'" in message["text"]
