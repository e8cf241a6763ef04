"""Numbers, cells and closing lines as text, for every kind of report."""

import math
import re
from typing import Any

from flowsheet.steady.naming import counted

_ILLEGIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number_text(number: float, digits: int = 7) -> str:
    return "undefined" if math.isnan(number) else f"{number + 0.0:.{digits}g}"


def labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def tidied(number: float) -> float:
    """The number without the noise that converting it to SI and back leaves in its last digits."""
    return float(f"{number:.15g}")


def inert(text: str) -> str:
    """The text as a cell of a CSV file, which no spreadsheet will take for a formula."""
    text = legible(text)
    return "'" + text if looks_like_formula(text) else text


def legible(text: str) -> str:
    """The text with spaces for control characters, which could start a new cell or row, and for all that XML cannot
    hold.
    """
    return _ILLEGIBLE.sub(" ", text)


def looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet, which may skip leading spaces, would take the text for a formula."""
    return text.lstrip().startswith(("=", "+", "-", "@"))


def summary(status: str, stats: dict[str, Any]) -> str:
    structure = f"{counted(stats['equations'], 'equation')} in {counted(stats['blocks'], 'block')}"
    structure += f" (largest {stats['largest_block']:,}), {counted(stats['tears'], 'tear')}"
    if status == "ok":
        return f"ok: {structure}"
    residual = "undefined" if stats["residual"] is None else f"{stats['residual']:.1e}"
    return f"{status}: {structure}; {stats['method']}, {counted(stats['iterations'], 'iteration')}, residual {residual}"
