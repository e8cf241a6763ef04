"""Every example, and every code block in the documentation, runs."""

import math
import re
import runpy
import shlex
import shutil

import pytest
from running import ROOT, command, command_json

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
ANSWERS = {
    "pipe": {"f": 0.02228257631, "dP": 76908.59902, "Re": 84712.87104},
    "tanks": {"tank[5].outlet.c": 0.6019909962},
    "williams_otto": {
        "reactor.outlet.m[1]": 47.50662453,
        "reactor.outlet.m[6]": 3.208301091,
        "recovery.product": 4.762829827,
        "recycle.m[2]": 132.5729974,
    },
}


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.fs")), ids=lambda path: path.name)
def test_model_example_solves(example):
    status, content = command_json("solve", example)
    assert (status, content["status"]) == (0, "converged")
    for name, answer in ANSWERS.get(example.stem, {}).items():
        assert content["values"][name] == pytest.approx(answer, rel=1e-6), name


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_python_example_agrees_with_its_model_file(example):
    built = runpy.run_path(str(example))["result"].values
    written = command_json("solve", example.with_suffix(".fs"))[1]["values"]
    written = {name: math.nan if value is None else value for name, value in written.items()}
    assert built == pytest.approx(written, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "fs":
            run_model(code, text, tmp_path)
        elif language == "console":
            run_session(code)
        elif language == "python":
            exec(code, namespace)
        else:
            # Set-up commands are run by .ci/run, and benchmarks by hand.
            assert language == "sh"
            assert all(line.startswith(("python3 -m venv", "python benchmarks/")) for line in code.splitlines())
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_source_files_that_a_page_names_exist(page):
    for path in re.findall(r"`([\w./]+/\w*(?:\.py|\.fs)?)`", page.read_text("utf-8")):
        if path.endswith(("/", ".py", ".fs")):
            assert any((folder / path).exists() for folder in (ROOT, ROOT / "flowsheet", ROOT / "models")), path


def run_model(code, page_text, folder):
    """A model whose first line names its file is kept, and left to the command that uses it, if one does."""
    named = re.match(r"# (\S+\.fs)\n", code)
    path = folder / (named[1] if named else "block.fs")
    path.write_text(code, "utf-8")
    if not (named and re.search(rf"^\$ flowsheet \w+ {path.name}", page_text, re.M)):
        status, _, errors = command("solve", path)
        assert status == 0, errors


def run_session(code):
    """The output must be as shown, but for spacing and late digits; `...` stands for any lines."""
    for step in re.split(r"^\$ ", code, flags=re.M)[1:]:
        line, *expected = step.splitlines()
        program, *words = shlex.split(line)
        assert program == "flowsheet"
        _, out, err = command(*words)
        printed, skipping = iter(rounded(line) for line in (out + err).splitlines()), False
        for wanted in expected:
            if wanted != "...":
                assert rounded(wanted) in printed if skipping else rounded(wanted) == next(printed), out + err
            skipping = wanted == "..."


def rounded(line):
    return re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda number: f"{float(number[0]):.4g}", " ".join(line.split()))
