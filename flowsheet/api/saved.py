"""Reads the values of a saved result."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

from flowsheet.diagnostics import wrong
from flowsheet.language.reading import decode_text
from flowsheet.reports.document import FORMAT

_HINT = "save one with: flowsheet solve MODEL -o result.json"


def saved_values(path: str | os.PathLike[str]) -> dict[str, float]:
    return numbers_in(_saved(path)["values"], f"'{os.fspath(path)}'")


def saved_estimates(path: str | os.PathLike[str]) -> dict[str, float]:
    """Empty unless a fit saved the file."""
    estimates = _saved(path).get("estimates")
    return numbers_in(estimates, f"'{os.fspath(path)}'") if isinstance(estimates, dict) else {}


def _saved(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            content = json.loads(decode_text(file.read(), name).removeprefix("\ufeff"))
    except OSError as error:
        raise wrong(f"cannot read '{name}': {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise wrong(f"'{name}' is not a JSON result: {error}", hint=_HINT) from None
    if not (isinstance(content, dict) and isinstance(content.get("values"), dict)):
        raise wrong(f"'{name}' is not a result: it has no \"values\"", hint=_HINT)
    if content.get("format", FORMAT) != FORMAT:
        raise wrong(
            f"'{name}' has format {content['format']!r:.20}, which this version cannot read", hint="upgrade flowsheet"
        )
    return content


def numbers_in(values: Mapping[str, Any], where: str) -> dict[str, float]:
    """Those that are finite; a result holds null for the rest."""
    numbers = {}
    for name, value in values.items():
        try:
            number = math.nan if value is None else float(value + 0)
        except (TypeError, OverflowError):
            raise wrong(f"in {where}, '{name}' is {value!r:.40}, which is not a number") from None
        if math.isfinite(number):
            numbers[name] = number
    return numbers
