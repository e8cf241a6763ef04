"""Each fluid of a model: its method and data, the diagrams of its pairs, and the envelopes of its feeds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, joined
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, Message, did_you_mean, input_error
from flowsheet.language.modules import Module
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.naming import counted, listed
from flowsheet.steady.options import Options
from flowsheet.steady.solve import solve_steady
from flowsheet.steady.verification.assertions import evaluator_for
from flowsheet.studies.fluids.binaries import BinaryDiagram, binary_diagrams
from flowsheet.studies.fluids.envelopes import Envelope, phase_envelope
from flowsheet.studies.fluids.feeds import FeedState, feed_states
from flowsheet.studies.fluids.phase_models import PhaseModel, declared_fluids, phase_models
from flowsheet.system.annotations import assertion_messages
from flowsheet.system.flat_model import System
from flowsheet.system.tree import FlatGroup
from flowsheet.thermo.mixtures import WATER

ATMOSPHERE = 101325.0
# For each fluid: how many components have their pairs drawn, unless they are named, and how many feeds their envelopes.
MAX_PAIRED, MAX_ENVELOPES = 8, 6


class FeedEnvelope(NamedTuple):
    feed: FeedState
    envelope: Envelope


class FluidSurvey(NamedTuple):
    """`P` is the pressure of the diagrams, and `water` the position of that component if the fluid has it."""

    name: str
    group: FlatGroup
    components: list[str]
    water: int | None
    model: PhaseModel
    P: float
    diagrams: list[BinaryDiagram]
    envelopes: list[FeedEnvelope]


@dataclass
class FluidsStudy:
    """`values` is the model's value vector, in which the fluids' params have been evaluated."""

    system: System
    values: Floats
    fluids: list[FluidSurvey]
    messages: list[Message]


def survey_fluids(
    module: Module, settings: tuple[Setting, ...], pressure: float | None = None, chosen: Sequence[str] = ()
) -> FluidsStudy:
    """With `chosen`, only the pairs among those components are drawn. The model need not have a solution."""
    system = compile_module(module, settings)
    fluids = declared_fluids(system)
    if not fluids:
        raise input_error("this model has no fluid", hint="declare one, as in: fluid f = nrtl(ethanol, water)")
    components = {name: [one.label for one in system.provenance if one.fluid == name] for name in fluids}
    known = {label for labels in components.values() for label in labels}
    for label in (label for label in chosen if label not in known):
        raise input_error(f"'{label}' is not a component of any fluid", hint=did_you_mean(label, known))
    values = system.start.values.copy()

    @cache
    def solved() -> Floats | None:
        solution = solve_steady(Analysis(system), values.copy(), None, Options())
        if solution.status != "converged":
            return None
        values[:] = solution.values
        return values

    def solved_by_name() -> dict[str, float] | None:
        return None if solved() is None else system.names.by_name(values)

    with np.errstate(all="ignore"):
        messages = [*system.warnings, *_fluid_checks(system, values, [member.child for member in fluids.values()])]
        models, guessed = phase_models(module, settings, list(fluids), solved_by_name)
        feeds = feed_states(system, solved)
    study = FluidsStudy(system, values, [], messages + guessed)
    for (name, member), model in zip(fluids.items(), models, strict=True):
        own = [feed for feed in feeds if feed.fluid is member.child]
        P = pressure or next((feed.P for feed in own if feed.P > 0), ATMOSPHERE)
        diagrams = binary_diagrams(model, _pairs(name, components[name], model, own, chosen, study.messages), P)
        envelopes = [
            FeedEnvelope(feed, phase_envelope(model, feed.z / feed.z.sum(), feed.T, feed.P if feed.P > 0 else P))
            for feed in _drawn_feeds(own, study.messages)
        ]
        numbers = [one.compound.cas for one in system.provenance if one.fluid == name]
        water = numbers.index(WATER) if WATER in numbers else None
        study.fluids.append(FluidSurvey(name, member.child, components[name], water, model, P, diagrams, envelopes))
    return study


def _fluid_checks(system: System, values: Floats, groups: list[FlatGroup]) -> list[Message]:
    """The methods' own warnings, which name the data that are estimated. Their params are evaluated on the way."""
    checks = [one for one in system.annotations.assertions if one.copies.group in groups]
    params = [m.slots for group in groups for m in group.all_members() if m.slots is not None and not m.is_private]
    evaluator_for(system.graph, joined([*params, *(one.slots for one in checks)])).evaluate(values)
    messages = list(assertion_messages([(one, one.rows_met(values)) for one in checks], values))
    if any(message.severity == "error" for message in messages):
        raise InputError(*messages)
    return messages


def _pairs(
    fluid: str,
    labels: list[str],
    model: PhaseModel,
    feeds: list[FeedState],
    chosen: Sequence[str],
    messages: list[Message],
) -> list[tuple[int, int]]:
    """The pairs to draw. Of too many components, those are kept that make up most of some feed."""
    kept = [k for k, label in enumerate(labels) if label in chosen or not chosen]
    if not chosen and len(kept) > MAX_PAIRED:
        shares = np.nan_to_num([np.zeros(len(labels)), *(feed.z for feed in feeds)]).max(axis=0)
        kept = sorted(np.argsort(-shares, kind="stable")[:MAX_PAIRED].tolist())
        others = ", ".join(label for k, label in enumerate(labels) if k not in kept)
        text = f"the fluid '{fluid}' has {len(labels)} components, so the pairs with these are left out: {others}"
        messages.append(Message(text, hint="name the components to pair with --components", severity="note"))
    return [(a, b) for a, b in combinations(kept, 2) if not (model.is_dissolved[a] and model.is_dissolved[b])]


def _drawn_feeds(feeds: list[FeedState], messages: list[Message]) -> list[FeedState]:
    known = [feed for feed in feeds if feed.z.sum() > 0]
    if unknown := [feed.name for feed in feeds if not feed.z.sum() > 0]:
        text = f"there is no envelope for {listed(unknown)}, whose composition the model does not decide"
        messages.append(Message(text, severity="note"))
    if others := [feed.name for feed in known[MAX_ENVELOPES:]]:
        text = f"a fluid gets at most {counted(MAX_ENVELOPES, 'envelope')}, so there is none for {listed(others)}"
        messages.append(Message(text, severity="note"))
    return known[:MAX_ENVELOPES]
