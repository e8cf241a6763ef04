"""A Pygments lexer. Only Pygments imports this module, through its entry point."""

import re
from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, default
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from flowsheet.language.words import KEYWORDS, NAME, NUMBER, RESERVED, WORD, WORD_END

CONSTANTS = ("pi", "inf", "time", "ramp")
# The compiler owns these, but the language may not import it. A test keeps the two in step.
FUNCTIONS = (
    "exp", "log", "ln", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "erf",
    "abs", "sign", "floor", "ceil", "min", "max", "mid", "lmtd", "sum", "prod", "highest_root", "lowest_root",
    "diff", "der", "fixed", "known", "data", "data_or_warn",
)  # fmt: skip

_SPACE = r"[^\S\n]"
_UNIT = r"\[[^][\n]*\]"
# A keyword is a variable in `unit = 3` and `free - x = 2`, but not in `minimize -x`, which is no equation.
_AS_KEYWORD = rf'(?={_SPACE}++[\w"]|{_SPACE}*+[-+(](?:[<>=!]=|[^=#\n])*+(?:#|$))'
_SIGNS = re.compile(
    rf"^[ \t]*+(?:(?:param|var|fix|guess|quantity|fluid|unit) +{NAME} *[=~:,\[]|connect .*->|import +process$)", re.M
)


def _one_of(words: Iterable[str]) -> str:
    return f"(?:{'|'.join(words)}){WORD_END}"


class FlowsheetLexer(RegexLexer):  # type: ignore[misc]
    name = "Flowsheet"
    aliases = ("flowsheet",)
    filenames = ("*.fs",)
    mimetypes = ("text/x-flowsheet",)
    # On its ending alone, a file stays F#'s or Forth's.
    priority = -0.1

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (rf"(model)({_SPACE}+)({NAME})", bygroups(Keyword, Whitespace, Name.Class), "statement"),
            (rf"(function)({_SPACE}+)({NAME})", bygroups(Keyword, Whitespace, Name.Function), "statement"),
            (rf"(port)({_SPACE}+)(in|out)(?={_SPACE}+{WORD})", bygroups(Keyword, Whitespace, Keyword), "statement"),
            (
                rf"(balance|reaction|require)({_SPACE}+)({NAME})(?={_SPACE}*:)",
                bygroups(Keyword, Whitespace, Name.Label),
                "statement",
            ),
            (_one_of(KEYWORDS) + _AS_KEYWORD, Keyword, "statement"),
            (rf"{NAME}(?={_SPACE}*:)", Name.Label, "statement"),
            default("statement"),
        ],
        "statement": [
            (r"\n", Whitespace, "#pop"),
            (rf"(?<=[\w\]])({_SPACE}+)(as|extends)(?={_SPACE}+{NAME})", bygroups(Whitespace, Keyword)),
            (rf"{_SPACE}+", Whitespace),
            (r"#.*", Comment.Single),
            (r'["“”][^"“”\n]*["“”]?', String),
            (rf"({NUMBER})({_SPACE}*)({_UNIT})", bygroups(Number, Whitespace, Keyword.Type)),
            (NUMBER, Number),
            (rf"([]}}])({_SPACE}*)({_UNIT})", bygroups(Punctuation, Whitespace, Keyword.Type)),
            (_one_of(RESERVED), Keyword),
            (rf"{_one_of(FUNCTIONS)}(?={_SPACE}*\()", Name.Builtin),
            (_one_of(CONSTANTS), Name.Constant),
            (WORD, Name),
            (rf"(\.)({WORD})", bygroups(Punctuation, Name)),
            (r"->|\.\.|\*\*|[<>=!]=|[-+*/^=~<>≤≥≠→−]", Operator, "continued"),
            (r"[,([{]", Punctuation, "continued"),
            (r"[])}:.]", Punctuation),
            (r".", Text),
        ],
        # A line that follows an operator, a comma or an opening bracket starts no statement.
        "continued": [(r"\s+", Whitespace), (r"#.*", Comment.Single), default("#pop")],
    }

    @staticmethod
    def analyse_text(text: str) -> float:
        """Counts statements that F# and Forth do not have."""
        return min(0.9, 0.3 * len(_SIGNS.findall(text)))
