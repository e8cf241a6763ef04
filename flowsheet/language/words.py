"""The spelling of names, numbers and keywords, as patterns for the rest of the package."""

import re
import unicodedata

RESERVED = ("if", "then", "else", "end", "for", "in", "and", "or", "not")
# These count only at the start of a statement. Each has a rule in `grammar.py`.
KEYWORDS = (
    "param", "var", "let", "quantity", "function", "fix", "free", "guess", "model", "port", "unit", "connect", "import",
    "fluid", "component", "reaction", "balance", "usual", "show", "symmetric", "conserved", "supply", "warn", "fail", "refuse",
    "init", "minimize", "maximize", "vary", "require", "procedure", "note", "retry",
)  # fmt: skip

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
# `\w` takes superscripts and fractions for letters, and leaves out combining accents and vowel signs.
_NOT_LETTERS = SUPERSCRIPTS + "¼-¾⅐-⅟"
_MARKS = (
    r"\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0dff\u0e31-\u0e3a\u0e47-\u0e4e"
    r"\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\u3099\u309a"
)
_LETTER = rf"[^\W\d{_NOT_LETTERS}]"
_LETTER_OR_DIGIT = rf"(?:[^\W{_NOT_LETTERS}]|[{_MARKS}])"

WORD = rf"{_LETTER}{_LETTER_OR_DIGIT}*+"
WORD_END = rf"(?!{_LETTER_OR_DIGIT})"
NAME = rf"(?!(?:{'|'.join(RESERVED)}){WORD_END}){WORD}"
NUMBER = r"(?:[0-9]++(?:\.(?!\.)[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"

TOKEN = re.compile(rf'{WORD}|{NUMBER}|"[^"\n]*"|\*\*|->|\.\.+|[<>=!]=|\S')
LONE_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")

_WHOLE_NAME = re.compile(NAME)
_WHOLE_WORD = re.compile(WORD)


def is_name(text: str) -> bool:
    return _WHOLE_NAME.fullmatch(text) is not None


def is_word(text: str) -> bool:
    """Whether `text` is a name or a reserved word."""
    return _WHOLE_WORD.fullmatch(text) is not None


def first_word(text: str) -> str:
    found = _WHOLE_WORD.match(text)
    return found[0] if found else ""


def canonical_name(text: str) -> str:
    """One spelling for names that look the same: accents are composed, and the micro sign is a mu."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00b5", "\u03bc")
