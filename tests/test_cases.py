"""Model files that carry their own expectations, in comments that start with `#?`.

`run ARGUMENTS` (default `solve {}`), `exit STATUS` (default 0), `NAME = VALUE [+- SLACK]` in SI (a name that starts with
`/` is a path in the JSON), `line N` and `says TEXT` for the messages.
"""

import shlex

import pytest
from running import ROOT, command_json, places

CASES = sorted((ROOT / "tests/cases").rglob("*.fs"))


def look_up(content, name):
    for key in name[1:].split("/") if name.startswith("/") else ["values", name]:
        content = content[int(key) if isinstance(content, list) else key]
    return content


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_case(case):
    rules = [
        line[2:].strip().partition(" ")[::2] for line in case.read_text("utf-8").splitlines() if line.startswith("#?")
    ]
    assert rules
    words = shlex.split(dict(rules).get("run", "solve {}"))
    status, content = command_json(*(case if word == "{}" else word for word in words))
    assert status == int(dict(rules).get("exit", 0)), content["messages"]
    said = places(content["messages"])
    for word, rest in rules:
        if word == "line":
            assert int(rest) in {place["line"] for place in said if place["file"] == str(case)}
        elif word == "says":
            assert rest.lower() in " ".join(place["text"] for place in said).lower()
        elif word not in ("run", "exit"):
            value, _, slack = rest.removeprefix("= ").partition(" +- ")
            assert look_up(content, word) == pytest.approx(
                float(value), rel=0 if slack else 1e-6, abs=float(slack or 0)
            ), word
