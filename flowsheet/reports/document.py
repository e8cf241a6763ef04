"""The JSON object that every command gives, on failure too."""

import json
import math
from collections.abc import Iterable
from typing import Any

from flowsheet.diagnostics import Message
from flowsheet.reports.messages import as_json

FORMAT = 1


def document(status: str, messages: Iterable[Message], **fields: Any) -> dict[str, Any]:
    empty: dict[str, Any] = {"values": {}, "units": {}, "stats": {}}
    return {
        "format": FORMAT,
        "status": status,
        **empty,
        **fields,
        "messages": [as_json(message) for message in messages],
    }


def strict(number: float) -> float | None:
    """Replaces NaN and infinity by None, since JSON has neither."""
    return number if math.isfinite(number) else None


def json_text(content: dict[str, Any]) -> str:
    """A line for each top-level key: indenting further would lose the fast encoder."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
