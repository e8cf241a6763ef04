"""What a solve starts from: a result, its file, or numbers by name."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

from flowsheet.api.compilation import setting_of
from flowsheet.api.result import Result
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import input_error
from flowsheet.language.reading import decode_text
from flowsheet.reports.document import FORMAT

_HINT = "save one with: flowsheet solve MODEL -o result.json"


Start = Result | Mapping[str, float] | str | os.PathLike[str] | None


def with_start(settings: tuple[Setting, ...], start: Start) -> tuple[tuple[Setting, ...], dict[str, float] | None]:
    """The settings, and SI values to start from. A fit's file instead sets what was estimated, unless that is set."""
    if start is None:
        return settings, None
    if isinstance(start, Result | Mapping):
        return settings, _numbers_in(start.values if isinstance(start, Result) else start, "the start")
    if not isinstance(start, str | os.PathLike):
        raise input_error(f"'start' must be a result, the path of one, or a dict, not {start!r:.60}")
    saved, where = _saved(start), f"'{os.fspath(start)}'"
    estimates = _numbers_in(saved["estimates"], where) if isinstance(saved.get("estimates"), dict) else {}
    if not estimates:
        return settings, _numbers_in(saved["values"], where)
    already = {"".join(setting.target.span.text.split()) for setting in settings}
    return (*settings, *(setting_of(name, x, "<start>") for name, x in estimates.items() if name not in already)), None


def _saved(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            content = json.loads(decode_text(file.read(), name).removeprefix("\ufeff"))
    except OSError as error:
        raise input_error(f"cannot read '{name}': {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise input_error(f"'{name}' is not a JSON result: {error}", hint=_HINT) from None
    if not (isinstance(content, dict) and isinstance(content.get("values"), dict)):
        raise input_error(f"'{name}' is not a result: it has no \"values\"", hint=_HINT)
    if content.get("format", FORMAT) != FORMAT:
        raise input_error(
            f"'{name}' has format {content['format']!r:.20}, which this version cannot read", hint="upgrade flowsheet"
        )
    return content


def _numbers_in(values: Mapping[str, Any], where: str) -> dict[str, float]:
    """The finite values of a saved result, which holds null for the others."""
    numbers = {}
    for name, value in values.items():
        try:
            number = math.nan if value is None else float(value + 0)
        except (TypeError, OverflowError):
            raise input_error(f"in {where}, '{name}' is {value!r:.40}, which is not a number") from None
        if math.isfinite(number):
            numbers[name] = number
    return numbers
