"""The Pygments lexer and the TextMate grammar."""

import json
import re
import tomllib
from pkgutil import resolve_name

import pytest
from pygments.lexers import FSharpLexer
from pygments.token import Comment, Error, Keyword, Name, Number, String, Text
from running import ROOT

from flowsheet.compiler.flatten.calls import BUILT_IN
from flowsheet.language.highlighting import CONSTANTS, FUNCTIONS, FlowsheetLexer
from flowsheet.language.words import KEYWORDS, RESERVED

EXTENSION = ROOT / "editors" / "vscode"
CONTRIBUTED = json.loads((EXTENSION / "package.json").read_text("utf-8"))["contributes"]
GRAMMAR = json.loads((EXTENSION / CONTRIBUTED["grammars"][0]["path"]).read_text("utf-8"))
CASES = [
    ("unit a = Tank()", "unit", Keyword, "keyword.other"),
    ("unit = 3", "unit", Name, "variable"),
    ("free - x = 2", "free", Name, "variable"),
    ("y = 2 * show", "show", Name, "variable"),
    ("  minimize -x", "minimize", Keyword, "keyword.other"),
    ("require x >= 2", "require", Keyword, "keyword.other"),
    ("init h = 2", "init", Keyword, "keyword.other"),
    ("der(h) = 1", "der", Name.Builtin, "support.function"),
    ("sum = 1", "sum", Name, "variable"),
    ("model: x = 1", "model", Name.Label, "entity.name.label"),
    ("balance mass: x = 1", "mass", Name.Label, "entity.name.label"),
    ("var T: Temperature", "T", Name, "variable"),
    ("param f = {\n  salt: 5}", "salt", Name, "variable"),
    ("x = 1.5e3 [kg/m^3]", "[kg/m^3]", Keyword.Type, "support.type.unit"),
    ("param p[1..2] = [1, 2] [bar]", "[bar]", Keyword.Type, "support.type.unit"),
    ("x1[i] = 2", "i", Name, "variable"),
    ("for i in 1..20", "20", Number, "constant.numeric"),
    ("var ρ in 0..inf", "inf", Name.Constant, "constant.language"),
    ("x = a.time", "time", Name, "variable"),
    ("port out vapor: Stream", "out", Keyword, "keyword.other"),
    ("connect a -> b as c", "as", Keyword, "keyword.other"),
    ("model A extends B", "extends", Keyword, "keyword.other"),
    ('warn "a # b" if x > 1', '"a # b"', String, "string"),
    ('x = 1 # "var"', '# "var"', Comment.Single, "comment"),
]


def scopes(text):
    """As TextMate reads a line: the earliest match wins, and then the first rule."""
    rules = [GRAMMAR["repository"][pattern["include"][1:]] for pattern in GRAMMAR["patterns"]]
    for line in text.splitlines():
        at = 0
        while hits := [(found, rule) for rule in rules if (found := re.compile(rule["match"]).search(line, at))]:
            found, rule = min(hits, key=lambda hit: hit[0].start())
            yield from ((found[int(group)], scope["name"]) for group, scope in rule["captures"].items())
            at = found.end()


@pytest.mark.parametrize(("text", "piece", "token", "scope"), CASES)
def test_token(text, piece, token, scope):
    assert (token, piece) in FlowsheetLexer().get_tokens(text)
    assert dict(scopes(text))[piece].startswith(scope)


def test_every_model_is_read_whole():
    paths = [path for folder in ("models", "examples") for path in (ROOT / folder).rglob("*.fs")]
    assert paths
    for path in paths:
        text = path.read_text("utf-8")
        _, kinds, pieces = zip(*FlowsheetLexer().get_tokens_unprocessed(text), strict=True)
        assert "".join(pieces) == text and not {Error, Text} & set(kinds), path


def test_models_are_told_from_f_sharp():
    for path in (ROOT / "examples").glob("*.fs"):
        text = path.read_text("utf-8")
        assert FlowsheetLexer.analyse_text(text) > FSharpLexer.analyse_text(text), path
    assert FlowsheetLexer.analyse_text("open System\nlet x = 1\n[1; 2] |> List.sum\n") == 0


def test_entry_point_names_the_lexer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert resolve_name(project["entry-points"]["pygments.lexers"]["flowsheet"]) is FlowsheetLexer


def test_word_lists_agree():
    def listed(rule):
        return set(re.search(r"\(([\w|]+)\)", GRAMMAR["repository"][rule]["match"])[1].split("|"))

    assert listed("statement") == set(KEYWORDS)
    assert listed("reserved") == set(RESERVED)
    assert listed("constant") == set(CONSTANTS)
    assert listed("builtin") == set(FUNCTIONS) == BUILT_IN | {"der"}


def test_extension_is_consistent():
    assert CONTRIBUTED["grammars"][0]["scopeName"] == GRAMMAR["scopeName"]
    for rule in GRAMMAR["repository"].values():
        assert re.compile(rule["match"]).groups == len(rule["captures"])
    configuration = json.loads((EXTENSION / CONTRIBUTED["languages"][0]["configuration"]).read_text("utf-8"))
    for pattern in configuration["indentationRules"].values():
        assert re.match(pattern, "    else")
