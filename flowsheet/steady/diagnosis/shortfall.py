"""Says how near a plant came to design specifications that it did not meet."""

from __future__ import annotations

from flowsheet.diagnostics import Message, Related
from flowsheet.steady.attempts import Shortfall
from flowsheet.steady.naming import Naming, distinct, listed
from flowsheet.system.flat_model import System


def shortfall_message(naming: Naming, system: System, shortfall: Shortfall) -> Message:
    """It says that they cannot be reached only if a value that was moved to meet them has come to the end of its range."""
    given = {one.slot: one for one in naming.given(system.equations)}
    wanted, reached, places = [], [], []
    for slot, at_best, target in zip(*(array.tolist() for array in shortfall[:3]), strict=True):
        if one := given.get(slot):
            name = naming.name(one.target)
            wanted.append(f"{name} = {naming.amount(one.target, target)}")
            reached.append(f"{name} = {naming.amount(one.target, at_best)}")
            places.append(Related(one.span, f"'{name}' is given here"))
        else:
            wanted.append(f"the specification on line {naming.span(slot).place[1]}")
            reached.append(f"a miss of {naming.imbalance(slot, at_best - target)} on line {naming.span(slot).place[1]}")
            places.append(Related(naming.span(slot), "this is to be met"))
    settings = dict(zip(shortfall.moved.tolist(), shortfall.settings.tolist(), strict=True))
    at = listed([f"{naming.name(slot)} = {naming.amount(slot, value)}" for slot, value in settings.items()])
    places += [Related(naming.span(slot), f"'{naming.name(slot)}' was varied") for slot in settings]
    if len(shortfall.at_limit):
        limited = listed([naming.name(slot) for slot in shortfall.at_limit.tolist()])
        text = f"{listed(wanted)} cannot be reached: at best {listed(reached)}, with {at}"
        hint = f"{limited} can go no further, so ask for less or change the design"
        if "reflux_ratio" in limited:
            hint += "; more stages help, unless an azeotrope or the material balance sets the limit"
    else:
        text = f"no solution found with {listed(wanted)}: the nearest had {listed(reached)}, with {at}"
        hint = (
            f"ask for less, or fix {listed([naming.name(slot) for slot in settings])} instead, to see what is possible"
        )
    first, *others = distinct(places)
    return Message(text, first.span, hint, tuple(others))
