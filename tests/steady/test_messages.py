"""What holds for every message about a broken model. The messages themselves are in tests/cases/broken."""

import re

import numpy as np
import pytest
from running import ROOT, command, command_json, places, refusal, solved

import flowsheet as fs

BROKEN = ROOT / "tests/cases/broken"
CHECKED = re.compile(r"; ([^;].*) \((?:each|that) gives a square, non-singular system\)$")


def proposals(message):
    return CHECKED.search(message["text"])[1].split("; or ")


def linear_model(matrix, marks=""):
    rows = (" + ".join(f"({a})*x{j}" for j, a in enumerate(row) if a) + " = 1" for row in matrix.tolist())
    return f"var {', '.join(f'x{j}' for j in range(matrix.shape[1]))}\n" + "\n".join(rows) + "\n" + marks


def random_matrix(random, rows, columns):
    """Of full rank, with small whole entries so that many of its square parts are singular."""
    while True:
        matrix = random.integers(-1, 3, (rows, columns)) * (random.random((rows, columns)) < 0.6)
        if np.linalg.matrix_rank(matrix) == min(rows, columns) and matrix.any(axis=1).all():
            return matrix


@pytest.mark.parametrize("seed", range(25))
def test_fixing_what_is_proposed_leaves_full_rank(seed):
    random = np.random.default_rng(seed)
    matrix = random_matrix(random, 4, 5 + seed % 2)
    (message,) = refusal(linear_model(matrix))
    for way in proposals(message):
        kept = np.delete(matrix, [int(j) for j in re.findall(r"x(\d)", way)], axis=1)
        assert kept.shape == (4, 4)
        assert np.linalg.matrix_rank(kept) == 4


@pytest.mark.parametrize("seed", range(25))
def test_removing_what_is_proposed_leaves_full_rank(seed):
    random = np.random.default_rng(seed)
    matrix = random_matrix(random, 5 + seed % 2, 4)
    (message,) = refusal(linear_model(matrix))
    for way in proposals(message):
        kept = np.delete(matrix, [int(line) - 2 for line in re.findall(r"line (\d)", way)], axis=0)
        assert kept.shape == (4, 4)
        assert np.linalg.matrix_rank(kept) == 4


@pytest.mark.parametrize("seed", range(15))
def test_a_dependent_set_has_no_smaller_one_inside(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 9, (7, 7))
    matrix[5], matrix[6] = matrix[0] + 2 * matrix[1], matrix[2] + matrix[3] + 3 * matrix[4]
    (message,) = refusal(linear_model(matrix))
    assert {place["line"] for place in places([message])} - {1} == {2, 3, 7}


@pytest.mark.parametrize("name", ["balance_twice", "terms_cancel", "component_and_total_balances"])
def test_check_finds_dependent_equations_without_solving(name):
    status, content = command_json("check", BROKEN / f"{name}.fs")
    assert status == 2
    assert re.search("dependent|does not decide", content["messages"][0]["text"])


@pytest.mark.parametrize("stages", [30, 200])
def test_a_cascade_that_amplifies_is_not_dependent(stages):
    model = fs.loads(
        f"var x[0..{stages}]\nx[0] = 1 + 0.5 * x[{stages}] / 4^{stages}\nfor i in 1..{stages}\nx[i] = 4 * x[i-1]\nend"
    )
    assert model.check()
    assert model.solve()["x"][-1] == pytest.approx(2 * 4.0**stages)


def test_a_cascade_that_returns_exactly_what_it_amplifies_is_dependent():
    (message,) = refusal("var x[0..30]\nx[0] = 1 + x[30] / 4^30\nfor i in 1..30\nx[i] = 4 * x[i-1]\nend")
    assert "31 equations are dependent" in message["text"]


def test_check_does_not_call_a_switch_dependent():
    assert fs.loads("var x\nmax(x - 1e9, 0) = 5").check()


def test_a_let_between_the_parts_does_not_hide_an_equation():
    (message,) = refusal("var a, b, c\nlet total = a * b + c\ntotal = 1\na = 2 * b")
    assert {3, 4} <= {place["line"] for place in places([message])}
    assert len(proposals(message)) == 3


@pytest.mark.parametrize("name", ["heater_pressure", "flash_four_specs", "own_unit_over", "splitter_all_fractions"])
def test_the_first_proposal_can_be_typed_and_solves(name):
    text = (BROKEN / f"{name}.fs").read_text()
    (message,) = refusal(text)
    assert solved(text + proposals(message)[0].replace(" and ", "\n")).status == "converged"


@pytest.mark.parametrize(
    "name",
    [
        "column_three_specs",
        "splitter_negative_flow",
        "flash_no_spec",
        "mixer_inlet_unfed",
        "boundary_twice",
        "whole_array_open",
    ],
)
def test_a_message_is_short_and_keeps_to_the_users_file(name):
    _, _, said = command("solve", BROKEN / f"{name}.fs")
    assert set(re.findall(r"--> (.*?):\d+:\d+", said)) == {str(BROKEN / f"{name}.fs")}
    assert "._" not in said
    assert len(said.splitlines()) < 25
    assert max(map(len, said.splitlines())) < 300


def test_the_best_point_of_a_failure_is_saved_and_started_from(tmp_path):
    model, best = tmp_path / "m.fs", tmp_path / "best.json"
    model.write_text("param c = -1\nvar x ~ 50\n(x - 3)^2 = c\n")
    assert command("solve", model, "-o", best)[0] == 1
    status, content = command_json("solve", model, "--start", best, "--set", "c=1e-4")
    assert status == 0
    assert abs(content["values"]["x"] - 3) == pytest.approx(0.01)


def test_a_difference_that_the_user_declares_in_kelvin_is_not_shown_in_celsius():
    text = "import process\nfluid f = ideal(water)\nparam rise = 1 [K]\nunit feed = Feed(F = 1 [mol/s], T = 20 [degC] + rise, P = 1 [bar])"
    assert "-272" not in solved(text).table(["rise"])
