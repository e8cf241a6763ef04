"""The symbols that the builder hands out to write equations with. A symbol's name is its text in the language."""

from __future__ import annotations

from typing import Any

import sympy

from flowsheet.api.errors import public_errors
from flowsheet.api.spelling import checked_name, number_text
from flowsheet.api.values import is_symbolic, value_text


def index(name: str) -> Any:
    """A symbol to run over a range in `sympy.Sum` or `sympy.Product`."""
    with public_errors():
        return symbol(checked_name(name))


def der(value: Any) -> Any:
    """The time derivative of a variable or of an expression."""
    with public_errors():
        return sympy.Function("der", real=True)(value if is_symbolic(value) else symbol(value_text(value)))


def quantity(value: float | str, unit: str = "") -> Any:
    """A number with a unit, for use inside an expression: `quantity(25, "degC")` or `quantity("25 degC")`."""
    with public_errors():
        return symbol(value_text(f"{value if isinstance(value, str) else number_text(value)} {unit and f'[{unit}]'}"))


class Symbol(sympy.Symbol):  # type: ignore[misc]
    """`owner` is the model whose name this is, so that it cannot pass for a namesake in another."""

    owner: object

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), id(self.owner))


def symbol(text: str, owner: object = None) -> Any:
    made = Symbol.__xnew__(Symbol, text, real=True)
    made.owner = owner
    return made


def owned_symbols(value: Any) -> list[Symbol]:
    symbols = (value._sympy_() if isinstance(value, Handle) else value).free_symbols
    return [found for found in symbols if isinstance(found, Symbol) and found.owner is not None]


class Handle:
    """A unit, a port or an array, or something inside one. In arithmetic it is the variable that it names."""

    def __init__(self, text: str, owner: object) -> None:
        self._text, self._owner = text, owner

    def __getattr__(self, name: str) -> Handle:
        # sympy and NumPy probe for these to learn what kind of object this is.
        if name.startswith(("_", "is_")):
            raise AttributeError(name)
        with public_errors():
            return Handle(f"{self._text}.{checked_name(name)}", self._owner)

    def __getitem__(self, key: Any) -> Handle:
        with public_errors():
            indices = [value_text(part, "") for part in (key if isinstance(key, tuple) else (key,))]
        return Handle(f"{self._text}[{', '.join(indices)}]", self._owner)

    def __iter__(self) -> Any:
        raise TypeError(f"the size of '{self._text}' is not known until the model is compiled: index it instead")

    def __repr__(self) -> str:
        return self._text

    def _sympy_(self) -> Any:
        return symbol(self._text, self._owner)

    def __neg__(self) -> Any:
        return -self._sympy_()

    def __pos__(self) -> Any:
        return self._sympy_()

    def __abs__(self) -> Any:
        return abs(self._sympy_())


def _delegate(operator: str) -> None:
    setattr(Handle, operator, lambda self, other: getattr(self._sympy_(), operator)(other))


for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "pow",
    "radd",
    "rsub",
    "rmul",
    "rtruediv",
    "rpow",
    "lt",
    "le",
    "gt",
    "ge",
):
    _delegate(f"__{_name}__")
