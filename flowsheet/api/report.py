"""What the results of all commands have in common."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flowsheet.api.errors import SolveError, UnknownName, public_errors
from flowsheet.api.values import target_text
from flowsheet.arrays import Ints
from flowsheet.compiler.lookup import find
from flowsheet.diagnostics import Message, input_error
from flowsheet.language.units import UnitOfMeasure, describe, parse_unit
from flowsheet.reports.document import json_text
from flowsheet.reports.files import check_destination, replace_file
from flowsheet.reports.messages import as_json, in_order, render
from flowsheet.reports.selection import check_patterns
from flowsheet.system.flat_model import System
from flowsheet.system.names import Names

Patterns = str | Sequence[str]


class Report(ABC):
    """The base class of results: their status and messages, and their JSON, table and files."""

    status: str
    stats: dict[str, Any]
    _system: System
    _messages: list[Message]

    @property
    def _names(self) -> Names:
        return self._system.names

    @property
    def messages(self) -> list[dict[str, Any]]:
        return [as_json(message) for message in in_order(self._messages)]

    @abstractmethod
    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        """The JSON object. `show` keeps only the names that match one of its patterns."""

    @abstractmethod
    def table(self, show: Patterns = ()) -> str:
        """What the command prints, in the model's own units."""

    def save(self, path: str | os.PathLike[str], show: Patterns = ()) -> None:
        """Writes a `.json`, `.csv`, `.xlsx` or `.html` file, whole or not at all."""
        file = Path(path)
        with public_errors():
            check_destination(file)
            replace_file(file, lambda: self._encoded(file.suffix.lower(), self._patterns(show)))

    def __str__(self) -> str:
        return self.table()

    @abstractmethod
    def _content(self, ending: str, patterns: Sequence[str]) -> str | bytes:
        """The content of a `.csv`, `.xlsx` or `.html` file."""

    def _encoded(self, ending: str, patterns: Sequence[str]) -> bytes:
        content = json_text(self.to_dict(patterns)) if ending == ".json" else self._content(ending, patterns)
        # Without a byte-order mark, spreadsheets misread letters beyond ASCII.
        return content if isinstance(content, bytes) else content.encode("ascii" if content.isascii() else "utf-8-sig")

    def _patterns(self, show: Patterns) -> Sequence[str]:
        patterns = [show] if isinstance(show, str) else show
        with public_errors():
            check_patterns(self._names, patterns)
        return patterns

    def _find(self, name: Any, unit: str | None) -> tuple[Ints, UnitOfMeasure | None]:
        """The slots of a name, and the unit that it is asked for in."""
        with public_errors(UnknownName):
            slots, dimension = find(self._system, name if isinstance(name, str) else target_text(name))
        with public_errors():
            wanted = None if unit is None else parse_unit(unit)
            if wanted and dimension is not None and dimension != wanted.dimension:
                raise input_error(f"'{name}' has dimension {describe(dimension)}, so it cannot be given in {unit}")
        return slots, wanted

    def _raise_if_failed(self) -> None:
        if self.status != "converged":
            raise SolveError(render(in_order(self._messages)), self)
