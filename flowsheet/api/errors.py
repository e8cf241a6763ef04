"""The two exceptions that the Python interface raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from flowsheet.diagnostics import InputError, Message
from flowsheet.reports.document import document
from flowsheet.reports.messages import as_json, in_order, render


class _Explained(Exception):
    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback, which would bury the lines at fault."""
        return [f"{type(self).__name__}:", *str(self).splitlines()]


class ModelError(_Explained):
    """The input is wrong. The text shows each fault at its line; `messages` holds them as the JSON does."""

    def __init__(self, messages: Iterable[Message], fields: dict[str, Any] | None = None) -> None:
        self._messages, self._fields = in_order(messages), fields or {}
        super().__init__(self._messages, self._fields)

    def __str__(self) -> str:
        return render(self._messages)

    @property
    def messages(self) -> list[dict[str, Any]]:
        return [as_json(message) for message in self._messages]

    def to_dict(self) -> dict[str, Any]:
        return document("error", self._messages, **self._fields)


class UnknownName(ModelError, KeyError):
    """A ModelError that is a KeyError too, so that a result behaves as a mapping does."""


class SolveError(_Explained):
    """No solution was found. `result` is the best point, of the type that success would have returned."""

    def __init__(self, text: str, result: Any = None) -> None:
        super().__init__(text)
        self.result = result


@contextmanager
def public_errors(kind: type[ModelError] = ModelError) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise kind(error.messages) from None
