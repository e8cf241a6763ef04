"""Finds what to fix, free or remove in a system that is not square, and checks that each suggestion makes it regular."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Ints, joined, positions_in
from flowsheet.diagnostics import InputError
from flowsheet.steady.block_triangular import Block, incidence_of
from flowsheet.steady.diagnosis.degrees_of_freedom import DegreesOfFreedom, IrregularPart
from flowsheet.steady.diagnosis.rank_deficiency import Sampler
from flowsheet.steady.naming import Given, Naming, listed
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.matching import cheapest_columns
from flowsheet.system.plant import NO_UNIT, ModelInstance, Stream

MAX_SUGGESTIONS = 3
MAX_TRIES = 12
MAX_PARAMS_TRIED = 3
# Past these many slots, one check of a suggestion takes about a second.
LARGE, MAX_RECOMPILED = 50_000, 100_000
MAX_MATCHED = 20_000

# Compiles the same model with one more statement at its end.
Amend = Callable[[str], DegreesOfFreedom]


class Suggestion(NamedTuple):
    """The slots to fix, or the variables to free and the equations to remove, with the text that says so."""

    slots: Ints
    text: str


class Suggester:
    """Ranks the candidates as an engineer would, and keeps those that give a square, non-singular system."""

    def __init__(self, analysis: DegreesOfFreedom, naming: Naming, amend: Amend | None) -> None:
        self._analysis, self._system, self._naming, self._amend = analysis, analysis.system, naming, amend
        self._owners = self._system.plant.owners
        self._is_large = self._system.graph.size > LARGE

    @cached_property
    def freedom(self) -> Ints:
        """Each unit's own unknowns less its own equations. The last entry is for all that is in no unit."""
        _, equations, unknowns = self._analysis.decomposition.whole
        freedom = np.zeros(self._system.plant.unit_count + 1, np.intp)
        np.add.at(freedom, self._owners[unknowns], 1)
        np.add.at(freedom, self._owners[equations], -1)
        return freedom

    @cached_property
    def usual(self) -> Ints:
        """The usual specifications, in order of preference."""
        return np.array(list(dict.fromkeys(joined(self._system.annotations.usual).tolist())), np.intp)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._system)

    def unfed_inlets(self, part: IrregularPart) -> list[Stream]:
        is_open = self._flags(part.unknowns)
        inlets = (s for s in self._system.plant.streams if s.source == NO_UNIT and s.target != NO_UNIT)
        return [stream for stream in inlets if is_open[joined(list(stream.variables().values()))].any()]

    def open_composition(self, part: IrregularPart) -> Ints:
        """The fractions that a closed circuit's balances would have decided, had they not been set aside."""
        system = self._system
        aside = np.setdiff1d(system.equations, self._analysis.decomposition.whole.equations)
        read = part.unknowns[system.graph.upstream_of(aside)[part.unknowns]]
        return np.array([slot for slot in read.tolist() if system.names.member(slot).layout.extents], np.intp)

    def to_fix(self, part: IrregularPart) -> list[Suggestion]:
        equations, unknowns = self._apart_from(self._analysis.over)

        def makes_regular(slots: Ints) -> bool:
            return (
                all(map(self._naming.is_public, slots[:MAX_TRIES].tolist()))
                and self._sampler.is_regular(equations, np.setdiff1d(unknowns, slots), part.unknowns)
                and self._still_compiles(slots)
            )

        ranked = self._ranked_unknowns(part)
        suggestions = self._search(ranked, part.excess, lambda kept: self._left_over(part, kept), makes_regular)
        return [Suggestion(slots, "fix " + self._names(slots)) for slots in suggestions]

    def to_release(self, part: IrregularPart, given: list[Given]) -> list[Suggestion]:
        is_equation, by_slot = self._flags(part.equations), {one.slot: one for one in given}

        equations, unknowns = self._apart_from(self._analysis.under)

        def makes_regular(slots: Ints) -> bool:
            freed = slots[~is_equation[slots]]
            return self._sampler.is_regular(
                np.setdiff1d(equations, slots), np.union1d(unknowns, freed), np.r_[part.unknowns, freed]
            )

        written = [slot for slot in self._last_of_each_statement(part.equations) if not self._naming.is_shipped(slot)]
        ranked = np.array(list(dict.fromkeys([*by_slot, *written])), np.intp)
        suggestions = [
            Suggestion(
                slots,
                listed(
                    [self._release(slot, by_slot.get(slot)) for slot in slots[:MAX_TRIES].tolist()], total=len(slots)
                ),
            )
            for slots in self._search(ranked, part.excess, self._taken_in, makes_regular)
        ]
        if part.excess > 1:
            return suggestions
        params = [Suggestion(ranked[:0], f"free {name}") for name in self._params_to_free(part)]
        # If a unit has only one specification in the conflict, the user presumably wants it, so a default is suggested
        # first.
        is_lone = sum(self.is_overspecified(one.target) for one in given) == 1
        return (params + suggestions if is_lone else suggestions + params)[: MAX_SUGGESTIONS + 1]

    def ranked(self, given: list[Given]) -> list[Given]:
        """Those of an overspecified unit first; of them, the least usual of its usual ones; then the last written."""
        places = positions_in(self.usual, np.array([one.target for one in given], np.intp)).tolist()
        usual = {
            one: place if self.is_overspecified(one.target) else -2 for one, place in zip(given, places, strict=True)
        }
        return sorted(given, key=lambda one: (-usual[one], -one.span.start, -one.target))

    def _apart_from(self, other: IrregularPart) -> tuple[Ints, Ints]:
        _, equations, unknowns = self._analysis.decomposition.whole
        return np.setdiff1d(equations, other.equations), np.setdiff1d(unknowns, other.unknowns)

    def is_overspecified(self, slot: int) -> bool:
        return bool(self._owners[slot] != NO_UNIT and self.freedom[self._owners[slot]] < 0)

    def _ranked_unknowns(self, part: IrregularPart) -> Ints:
        """The unknowns to fix, best first: inlets that nothing feeds, then the usual specifications of units that lack
        some, then the least constrained.
        """
        system, unknowns = self._system, part.unknowns
        inlets = self._flags(joined([s for inlet in self.unfed_inlets(part) for s in inlet.variables().values()]))
        inlets[self.open_composition(part)] = True
        usual = positions_in(self.usual, unknowns)
        lacks = self.freedom[self._owners[unknowns]] > 0
        kind = np.where(inlets[unknowns], 0, np.where(usual >= 0, 1, 3) + ~lacks)
        uses = np.bincount(system.graph.dependencies.indices, minlength=system.graph.size)[unknowns]
        order = np.where(kind == 0, 0, usual if system.annotations.usual else uses)
        return unknowns[np.lexsort((unknowns, system.names.places(unknowns), order, kind))]

    def _search(
        self, ranked: Ints, count: int, best_of: Callable[[Ints], Ints | None], makes_regular: Callable[[Ints], bool]
    ) -> Iterator[Ints]:
        """Sets of `count` slots that make the part regular.

        Structurally, any one slot of the part removes one of its excess.
        """

        def sets() -> Iterator[Ints]:
            if count == 1:
                yield from ranked[:, None]
                return
            waiting, seen = [ranked], set[bytes]()
            while waiting and len(seen) < MAX_TRIES:
                kept = waiting.pop(0)
                found = best_of(kept)
                if found is not None and found.tobytes() not in seen:
                    seen.add(found.tobytes())
                    yield found
                    waiting += [kept[kept != slot] for slot in found[::-1][:MAX_SUGGESTIONS]]

        tried = islice(sets(), MAX_SUGGESTIONS if self._is_large else MAX_TRIES)
        return islice(filter(makes_regular, tried), 1 if self._is_large or count > MAX_SUGGESTIONS else MAX_SUGGESTIONS)

    def _left_over(self, part: IrregularPart, ranked: Ints) -> Ints | None:
        """The best-ranked unknowns that the equations can do without."""
        equations, unknowns = self._apart_from(self._analysis.over)
        if len(unknowns) > MAX_MATCHED:
            return part.unmatched
        columns = np.r_[np.setdiff1d(unknowns, ranked), ranked[::-1]]
        taken = self._cheapest(equations, columns)
        return None if taken is None or not np.isin(columns[~taken], ranked).all() else columns[~taken][::-1]

    def _taken_in(self, ranked: Ints) -> Ints | None:
        """The best-ranked specifications to release so that every equation can be matched with an unknown."""
        equations, unknowns = self._apart_from(self._analysis.under)
        taken = self._cheapest(equations, np.r_[unknowns, ranked]) if len(equations) <= MAX_MATCHED else None
        return None if taken is None else ranked[taken[len(unknowns) :]]

    def _cheapest(self, equations: Ints, columns: Ints) -> Flags | None:
        """The earliest columns that match all the equations.

        A column that is an equation stands for removing that equation.
        """
        graph = self._system.graph
        lets = graph.nodes_behind(equations, graph.is_node)
        matrix = incidence_of(graph, Block(lets, equations, columns)).matrix.astype(float)
        rows = positions_in(equations, columns)
        own = np.flatnonzero(rows >= 0)
        matrix += sparse.csr_array((np.ones(len(own)), (rows[own] + len(lets), own + len(lets))), shape=matrix.shape)
        taken = cheapest_columns(Incidence(matrix, len(lets)), np.r_[np.ones(len(lets)), np.arange(len(columns)) + 2])
        return None if taken is None else taken[len(lets) :]

    def _still_compiles(self, slots: Ints) -> bool:
        """Whether no unknown is left undetermined once the slots are fixed in the model's text.

        A model that asks whether a variable is `fixed` may then have other equations, or may refuse.
        """
        if len(slots) > MAX_SUGGESTIONS or not any(map(self._system.names.is_asked, slots.tolist())):
            return True
        if self._amend is None or self._system.graph.size > MAX_RECOMPILED:
            return True
        amended = self._amended("\n".join(map(self._fix_statement, slots.tolist())))
        return amended is not None and amended.under.excess == 0

    def _amended(self, statement: str) -> DegreesOfFreedom | None:
        try:
            return self._amend(statement) if self._amend else None
        except InputError:
            return None

    def _fix_statement(self, slot: int) -> str:
        unit = self._system.names.variable(slot).si_unit
        return f"fix {self._naming.name(slot)} = {float(self._sampler.start[slot])!r}{unit and f' [{unit}]'}"

    def _params_to_free(self, part: IrregularPart) -> Iterator[str]:
        """The params whose freeing would make the system regular.

        A param's value is compiled in, so each is tried by compiling again.
        """
        if self._is_large:
            return
        for name in islice(dict.fromkeys(self._params_in(part.equations)), MAX_PARAMS_TRIED):
            amended = self._amended(f"free {name}")
            if amended and amended.over.excess == 0 and amended.under.excess == self._analysis.under.excess:
                slots = next(one.slots for one in amended.system.names.listing(name.startswith) if one.name == name)
                suggester = Suggester(amended, Naming(amended.system), None)
                if suggester._sampler.is_regular(*suggester._apart_from(amended.under), slots):
                    yield name

    def _params_in(self, equations: Ints) -> Iterator[str]:
        names = self._system.names
        for slot in self._last_of_each_statement(equations):
            unit = ModelInstance(*names.instance_of(slot))
            if self._naming.is_shipped(slot) and not self.is_overspecified(slot):
                continue
            for word in re.findall(r"(?<![\w.])[^\W\d_]\w*", names.span(slot).text):
                for member in unit.group.members.get(word, [])[:1]:
                    is_number = member.role == "param" and member.codes is None and not member.is_condition
                    if is_number and not member.layout.extents and "._" not in unit.name:
                        yield unit.group.prefix(unit.instance) + word

    def _last_of_each_statement(self, equations: Ints) -> list[int]:
        last = self._system.names.one_for_each_statement(equations[::-1]).tolist()
        return sorted(last, key=lambda slot: -self._system.names.span(slot).start)

    def _release(self, slot: int, given: Given | None) -> str:
        if given is None:
            _, line, _ = self._naming.span(slot).place
            return f"remove {self._naming.equation(slot)} on line {line}"
        name, specifications = self._naming.name(given.target), self._system.names.specifications(given.target)
        kind = next(one.kind for one in specifications if one.span == given.span)
        if kind == "setting":
            return f"leave {name} unset"
        # A `free` beside its `fix` would be a tie.
        return f"free {name} in place of its 'fix'" if kind == "statement" else f"free {name}"

    def _names(self, slots: Ints) -> str:
        return listed([f"{self._naming.name(slot)} = ..." for slot in slots[:MAX_TRIES].tolist()], total=len(slots))

    def _flags(self, slots: Ints) -> Flags:
        flags = np.zeros(self._system.graph.size, bool)
        flags[slots] = True
        return flags
