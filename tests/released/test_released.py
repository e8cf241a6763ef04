"""What each release saved still opens, and what it offered is still there."""

import inspect
import json
from pathlib import Path

import pytest

import flowsheet as fs
from flowsheet.cli.arguments import parser

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offered.txt"))


def offered():
    """A line for each public name, argument and flag. An argument that may be given by position has its place."""
    members = {name: getattr(fs, name) for name in fs.__all__}
    for owner, kind in list(members.items()):
        names = set(dir(kind)) - set(dir(Exception)) if inspect.isclass(kind) else ()
        members |= {f"{owner}.{name}": getattr(kind, name) for name in names if not name.startswith("_")}
    for name, member in members.items():
        yield name
        for place, argument in enumerate(
            inspect.signature(member).parameters.values() if inspect.isfunction(member) else ()
        ):
            if argument.name != "self":
                yield f"{name} {argument.name}" + f" {place}" * (argument.kind is not argument.KEYWORD_ONLY)
    for command, own in parser()._subparsers._group_actions[0].choices.items():
        yield from (f"flowsheet {command} {flag}" for flag in own._option_string_actions)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_nothing_that_was_offered_has_gone(release):
    assert set((release / "offered.txt").read_text().splitlines()) - set(offered()) == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_saved_files_open(release):
    model = fs.load(release / "tanks.fs")
    saved, again = json.loads((release / "solve.json").read_text()), model.solve(start=release / "solve.json")
    assert (
        again["left"] == pytest.approx(0.25) and again.values == pytest.approx(saved["values"]) and not again.messages
    )
    assert model.solve(start=release / "fit.json").value("k", "1/min") == pytest.approx(0.3)
    assert model.optimize(start=release / "optimize.json").objective == pytest.approx(40 * 60)
