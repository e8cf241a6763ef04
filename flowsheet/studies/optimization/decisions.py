"""The decision variables, which `vary` names: their ranges, and where they start."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.compiler.lookup import find
from flowsheet.diagnostics import InputError, Message, Related, Span, input_error
from flowsheet.language.modules import Module
from flowsheet.studies.catalogue import MAX_INPUTS, Catalogue
from flowsheet.studies.parametric import Parametric, Varied
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named
from flowsheet.system.optimization import StatedObjective, StatedProblem


class DecisionVariable(NamedTuple):
    """`varied` has the range. `start` may lie outside it."""

    varied: Varied
    span: Span
    start: float


class _Place(NamedTuple):
    """Which of the problem's ranges counts for a number, and its row there."""

    ranges: int
    row: int


def compiled(
    catalogue: Catalogue, settings: tuple[Setting, ...], given: Mapping[str, float]
) -> tuple[Parametric, list[DecisionVariable]]:
    """The model with its decision variables as inputs, and those variables.

    Each starts at the first that it has of: a setting, an SI value in `given`, a value in the model, the middle of
    its range.
    """
    system, stated_problem = catalogue.system, stated(catalogue.system, catalogue.module)[0]
    places = _places(stated_problem)
    inputs = _as_written(catalogue, {slot: stated_problem.ranges[place.ranges].path for slot, place in places.items()})
    spans = [stated_problem.ranges[place.ranges].span for place in places.values()]
    unknown = {span: named for named, span in zip(inputs, spans, strict=True) if not catalogue.is_specified(named)}
    if unknown:
        raise InputError(*(_not_given(catalogue, named, span) for span, named in unknown.items()))
    try:
        model = Parametric(catalogue, inputs, [_middle(system.start.lower[k], system.start.upper[k]) for k in places])
    except InputError as error:
        raise InputError(*(_with_its_range(message, inputs, spans) for message in error.messages)) from None
    are_set, stated_problem, decisions = _slots_set(system, settings), stated(model.system, model.module)[0], []
    for (slot, place), named, own in zip(places.items(), inputs, model.inputs, strict=True):
        ranges = stated_problem.ranges[place.ranges]
        lower, upper = max(ranges.lower[place.row], own.lower), min(ranges.upper[place.row], own.upper)
        if not lower <= upper:
            text = (
                f"this range lies outside the bounds of '{own.name}', {own.amount(own.lower)}..{own.amount(own.upper)}"
            )
            raise input_error(text, ranges.span, related=_declared(catalogue, named))
        starts = (np.nan if slot in are_set else given.get(own.name, np.nan), catalogue.value(named))
        start = next((x for x in starts if np.isfinite(x)), _middle(lower, upper))
        decisions.append(DecisionVariable(Varied(own.named, float(lower), float(upper)), ranges.span, start))
    return model, decisions


def stated(system: System, module: Module) -> tuple[StatedProblem, StatedObjective]:
    """The model's optimization problem and its objective. Raises InputError if either part is missing."""
    stated_problem = system.stated_problem
    assert stated_problem is not None
    if stated_problem.objective is None:
        spans = [*(ranges.span for ranges in stated_problem.ranges), *(limits.span for limits in stated_problem.limits)]
        hint = "add a line that starts with 'minimize' or 'maximize'"
        raise input_error(
            "the model has no objective to minimize or maximize", [*spans, Span(module.source, 0, 0)][0], hint
        )
    if not stated_problem.ranges:
        hint = "name a param or a fixed variable, and its range: vary x in 0..1"
        raise input_error("there is nothing to vary", stated_problem.objective.span, hint)
    return stated_problem, stated_problem.objective


def _places(stated_problem: StatedProblem) -> dict[int, _Place]:
    """The range that counts for each varied slot. As with `fix`, an outer statement beats an inner one, and an element
    its whole array.
    """
    found: dict[int, _Place] = {}
    for k, ranges in enumerate(stated_problem.ranges):
        for row, slot in enumerate(ranges.slots.tolist()):
            other = stated_problem.ranges[found[slot].ranges] if slot in found else None
            if other and other.rank == ranges.rank:
                related = [Related(other.span, "the other place")] * (other.span != ranges.span)
                raise input_error("the same number is varied twice", ranges.span, "keep one range for it", related)
            if not other or other.rank < ranges.rank:
                found[slot] = _Place(k, row)
            if len(found) > MAX_INPUTS:
                raise input_error(f"'optimize' can vary at most {MAX_INPUTS} numbers", ranges.span)
    return found


def _as_written(catalogue: Catalogue, targets: dict[int, tuple[str, ...]]) -> list[Named]:
    """Of all the names that each slot has, the shortest that ends as its `vary` has it."""
    names, matches = catalogue.system.names, defaultdict(list)
    for named in names.listing():
        for k in np.flatnonzero(np.isin(named.slots, list(targets))):
            slot, path = int(named.slots[k]), [part.partition("[")[0] for part in named.names[k].split(".")]
            if tuple(path[-len(targets[slot]) :]) == targets[slot]:
                matches[slot].append(named.names[k])
    own = {slot: names.variable(slot) for slot in targets}
    return [catalogue.find(min(matches[slot] or named.names, key=len)) or named for slot, named in own.items()]


def _slots_set(system: System, settings: tuple[Setting, ...]) -> set[int]:
    slots: set[int] = set()
    for setting in settings:
        # A setting may be of a word or a list.
        with suppress(InputError):
            slots.update(find(system, setting.target)[0].ravel().tolist())
    return slots


def _middle(lower: float, upper: float) -> float:
    return float(lower / 2 + upper / 2 if np.isfinite([lower, upper]).all() else np.clip(1, lower, upper))


def _with_its_range(message: Message, inputs: list[Named], spans: list[Span]) -> Message:
    """If the message names a decision variable, it is made to point at that variable's `vary` too."""
    for named, span in zip(inputs, spans, strict=True):
        own_name = named.name.rpartition(".")[2].partition("[")[0]
        if f"'{own_name}'" in message.text and message.span != span:
            return replace(message, related=(*message.related, Related(span, "it is varied here")))
    return message


def _not_given(catalogue: Catalogue, named: Named, span: Span) -> Message:
    name, system, role = named.name, catalogue.system, "a let" if named.role == "let" else "an unknown"
    text = f"'{name}' is {role}, so it cannot be varied: 'vary' names a param or a fixed variable"
    if len(system.unknowns) > len(system.equations):
        hint = f"give it a value to start from: fix {name} = ..."
    else:
        hint = "to limit it, use 'require'; to choose it, fix it and free something else"
    return Message(text, span, hint, _declared(catalogue, named))


def _declared(catalogue: Catalogue, named: Named) -> tuple[Related, ...]:
    span = catalogue.own_span(named)
    return (Related(span, "it is declared here"),) if span else ()
