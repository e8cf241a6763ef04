"""The command line."""

import csv
import json
import os
import subprocess
import sys

import pytest
from running import ROOT, command, command_json

import flowsheet as fs

PIPE, PLANT = ROOT / "examples/pipe.fs", ROOT / "examples/williams_otto.fs"


def test_version_and_help():
    assert command("--version")[:2] == (0, f"flowsheet {fs.__version__}\n")
    assert "examples:" in command("solve", "--help")[1]


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["recycle.m[2]"], ["recycle.m[2]"]),
        (["reactor.r?", "*product"], ["recovery.product", "reactor.r1", "reactor.r2", "reactor.r3"]),
        (["recycle"], [*(f"recycle.m[{i}]" for i in range(1, 7)), "recycle.total"]),
        (["*" * 50 + "a*" * 30], []),
    ],
)
def test_show(patterns, names):
    _, content = command_json("solve", PLANT, *(word for pattern in patterns for word in ("--show", pattern)))
    assert sorted(content["values"]) == sorted(content["units"]) == sorted(names)


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["solve"],
        ["solve", "missing.fs"],
        ["solve", ROOT],
        ["solve", PIPE, "--tol", "x"],
        ["solve", PIPE, "--tol", "nan"],
        ["solve", PIPE, "--method", "magic"],
        ["solve", PIPE, "--set", "flow"],
        ["solve", PIPE, "--set", "flow=20"],
        ["solve", PIPE, "--set", "f=0.02"],
        ["solve", PIPE, "--show", "dp"],
        ["solve", PIPE, "--start", PIPE],
        ["solve", PIPE, "-o", "out.txt"],
        ["solve", PIPE, "-o", "missing/out.json"],
    ],
    ids=str,
)
def test_wrong_input_gives_status_2_and_json(words):
    status, content = command_json(*words)
    assert (status, content["status"], content["messages"][0]["severity"]) == (2, "error", "error")


def test_saved_results_restart_the_solve(tmp_path):
    saved, table = tmp_path / "r.json", tmp_path / "r.csv"
    assert command("solve", PIPE, "-o", saved, "-o", table)[0] == 0
    row = next(row for row in csv.DictReader(table.read_text().splitlines()) if row["name"] == "dP")
    assert (float(row["value"]), row["unit"], row["shown_unit"]) == (pytest.approx(76908.59902), "Pa", "bar")
    assert float(row["shown_value"]) == pytest.approx(0.7690859902)
    first = json.loads(saved.read_text())
    assert command_json("solve", PIPE, "--start", saved)[1]["stats"]["iterations"] < first["stats"]["iterations"]


def test_wrong_input_leaves_an_old_file_alone(tmp_path):
    (tmp_path / "r.json").write_text("kept")
    assert command("solve", PIPE, "--set", "flow=1 kg", "-o", tmp_path / "r.json")[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_iterations_go_to_standard_error():
    _, out, err = command("solve", PIPE, "-v", "--json")
    assert len(err.splitlines()) == 1 + json.loads(out)["stats"]["iterations"]


def test_every_run_gives_the_same_bits_and_help_imports_nothing_heavy():
    def run(seed, *words):
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True, check=True)

    assert len({run(seed, "-m", "flowsheet", "solve", str(PLANT), "--json").stdout for seed in (1, 2)}) == 1
    assert "numpy" not in run(0, "-X", "importtime", "-m", "flowsheet", "--help").stderr


def test_a_warning_names_every_unit_that_it_holds_for(tmp_path):
    (tmp_path / "m.fs").write_text('model M\n var x\n x = 1\n warn "high" if x > 0\nend\nunit a[1..2] = M(), b = M()')
    assert "a[1]: high (also in a[2], b)" in command("solve", tmp_path / "m.fs")[2]


def test_a_start_that_holds_few_unknowns_gets_a_note(tmp_path):
    (tmp_path / "m.fs").write_text("var x[1..30]\nfor i in 1..30\n x[i]^3 = i\nend")
    command("solve", tmp_path / "m.fs", "--show", "x[1]", "-o", tmp_path / "few.json")
    assert "only 1 of the 30 unknowns" in command("solve", tmp_path / "m.fs", "--start", tmp_path / "few.json")[2]
