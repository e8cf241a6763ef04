"""Names, numbers and typed amounts as the language spells them."""

import math
import re
from typing import Any

from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.diagnostics import input_error
from flowsheet.language.parser import parse_expression
from flowsheet.language.printer import expression_text
from flowsheet.language.reading import source_of
from flowsheet.language.words import canonical_name, is_name

# Follows a plain Python number, which fits any dimension. It becomes [SI] in a model that uses units.
PLAIN_MARK = "\0"
SI_SUFFIX = f" [{ANY_SI_UNIT}]"

UNSIGNED_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = rf"[-+]?{UNSIGNED_NUMBER}|\[.*\]|\{{.*\}}"
_WITH_BARE_UNIT = re.compile(rf"\s*((?>{_AMOUNT}))\s*([^\W\d][^\[\]]*|[%°][^\[\]]*|(?<=\s)1?/[^\W\d][^\[\]]*)")


def bracket_unit(text: str) -> str:
    """Outside a file the brackets round a unit may be left off: "20 m^3/h"."""
    found = _WITH_BARE_UNIT.fullmatch(source_of(text, "value").text.strip())
    return f"{found[1]} [{found[2].strip()}]" if found else text


def checked_name(name: Any) -> str:
    if not (isinstance(name, str) and is_name(name)):
        raise input_error(f"{name!r} cannot be a name", hint="use letters, digits and _, and start with a letter")
    return canonical_name(name)


def number_text(number: Any) -> str:
    value = float(number)
    if math.isnan(value):
        raise input_error("NaN is not a value")
    return repr(value).removesuffix(".0")


def marked_number(number: Any, mark: str) -> str:
    """A number followed by the mark of its unit. Zero and infinity need none."""
    return number_text(number) + (mark if 0 < abs(float(number)) < math.inf else "")


def checked_expression(text: str) -> str:
    return expression_text(parse_expression(bracket_unit(text), "<value>"))
