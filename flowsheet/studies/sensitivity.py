"""The derivatives of a steady state by some of the numbers that it was given."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.diagnostics import Message, input_error
from flowsheet.steady.initialisation.warm_start import start_from
from flowsheet.steady.options import Options
from flowsheet.steady.solve import Solution
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import Parametric
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

# How far inside its bound an input is moved, relative to its size.
INSIDE = 1e-11
_SINGULAR = Message("the equations are singular at this solution, so it has no derivatives", severity="warning")


class Derivatives(NamedTuple):
    """`table` has a row for each slot of the model and a column for each input: NaN where there is no derivative."""

    inputs: list[Named]
    table: Floats
    messages: list[Message]


class Sensitivity:
    """Differentiates steady states by the named inputs. The names are checked at once, before anything is solved."""

    def __init__(self, catalogue: Catalogue, names: Sequence[str], tol: float) -> None:
        found = (named for name in names for named in catalogue.elements(name, "differentiate by"))
        self._system, self._inputs = catalogue.system, list({int(named.slots[0]): named for named in found}.values())
        for named in (named for named in self._inputs if not catalogue.is_specified(named)):
            text = f"'{named.name}' is worked out by the model, so nothing has a derivative by it"
            raise input_error(text, catalogue.own_span(named), "name a param, or something that is fixed")
        self._models = [
            (columns, Parametric(catalogue, [self._inputs[k] for k in columns], options=Options(tol=tol)))
            for columns in self._groups(catalogue)
        ]

    def _groups(self, catalogue: Catalogue) -> Iterator[list[int]]:
        """The inputs that can share one compiled model.

        Making a number an input detaches it from its formula, which may read another input. So each such number gets
        a model of its own.
        """
        is_formula = [catalogue.is_formula(named) for named in self._inputs]
        if not all(is_formula):
            yield [k for k, alone in enumerate(is_formula) if not alone]
        yield from ([k] for k, alone in enumerate(is_formula) if alone)

    def at(self, values: Floats) -> Derivatives:
        own, by_name = _slots_by_name(self._system), self._system.names.by_name(values)
        table, messages = np.full((len(values), len(self._inputs)), np.nan), []
        for columns, model in self._models:
            theirs = _slots_by_name(model.system)
            shared = [name for name in own if name in theirs]
            rows, slots = (np.array([slots[name] for name in shared], np.intp) for slots in (own, theirs))
            solution = _same_root(model, by_name)
            if solution and np.allclose(
                solution.values[slots], values[rows], 1e-5, 1e-9 * _size(values[rows]), equal_nan=True
            ):
                table[rows[:, None], columns] = _derivatives(model, solution, slots)
            else:
                messages = [_SINGULAR]
        return Derivatives(self._inputs, table, messages)


def _derivatives(model: Parametric, solution: Solution, slots: Ints) -> Floats:
    """The derivatives of the slots. For an input on its bound they are taken just inside, if they differ there, since a
    model may use another formula on the bound itself.
    """
    found, x = model.derivatives(solution, slots), model.usual
    inwards = np.array(
        [int(one.lower == value) - int(one.upper == value) for one, value in zip(model.inputs, x.tolist(), strict=True)]
    )
    for k in np.flatnonzero(inwards).tolist():
        step = INSIDE * (abs(x[k]) or min(model.inputs[k].upper - model.inputs[k].lower, 1.0))
        if inside := model.continued(x + step * inwards * (np.arange(len(x)) == k), solution):
            beside = model.derivatives(inside, slots)[:, k]
            jumps = np.isfinite(found[:, k]) & (np.abs(beside - found[:, k]) > 1e-4 * np.abs(found[:, k]))
            found[jumps, k] = beside[jumps]
    return found


def _size(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _same_root(model: Parametric, by_name: dict[str, float]) -> Solution | None:
    """The same steady state in this model. Testing it again leaves the factors that the derivatives need."""
    values = model.system.start.values.copy()
    is_given, _ = start_from(model.system, values, by_name)
    if not is_given[model.unknowns].all():
        values = model.solve(model.usual, None, by_name).values
    return model.accept(model.usual, values[model.unknowns])


def _slots_by_name(system: System) -> dict[str, int]:
    listing = list(system.names.listing())
    names = (name for named in listing for name in named.names)
    return dict(zip(names, joined([named.slots for named in listing]).tolist(), strict=True))
