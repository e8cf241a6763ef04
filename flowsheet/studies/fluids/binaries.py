"""The T-xy diagrams of pairs of components at one pressure.

At one temperature the stable states of a pair lie on the lower convex hull of its Gibbs energy against composition, and
each straight part of the hull is a tie line. The hull is taken on a grid, and Newton's method then makes each tie line
exact. Temperatures are added wherever the tie lines change. An azeotrope or a three-phase line lies where a tie line
begins or ends, so it is solved for from there, and it is kept only if it passes the tangent-plane test.

A composition is held as its logit, ln(x / (1 − x)), which keeps the digits of a trace of either component.

Weak spots: a miscibility gap is missed if it is nowhere wider than about 0.05 in mole fraction, or if it lies wholly
between two of the first temperatures.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.equilibrium.mixtures import Mixtures
from flowsheet.equilibrium.stability import tangent_plane_test
from flowsheet.studies.fluids.newton import solve_each
from flowsheet.studies.fluids.phase_models import SAME_PHASE, PhaseModel, stable_root

FIRST_TEMPERATURES, MAX_TEMPERATURES = 36, 500
# An interval in which a tie line begins or ends is divided until it is this narrow, in kelvin.
RESOLUTION = 2e-3
# An interval is also divided while an end of a tie line moves by more than this across it.
LONGEST_MOVE = 0.03
# An azeotrope or a three-phase line lies within this many kelvin of where the grid puts it.
GRID_ERROR = 0.5
# The temperatures reach this far beyond the boiling points, as a fraction, and at least down to 0 °C.
MARGIN, AMBIENT = 0.15, 273.15
ROOM_T = 298.15
# The grid may miss a tie line that is shorter than this, as near a critical point.
SHORT = 0.1

_DILUTE = np.r_[-18:-9:3, -9:-6:1, -6:-3.3:0.4]
_EVEN = np.linspace(0.04, 0.96, 59)
_GRID = np.r_[_DILUTE, np.log(_EVEN / (1 - _EVEN)), -_DILUTE[::-1]]


def fraction(logit: Floats | float) -> Floats:
    return 1 / (1 + np.exp(-np.asarray(logit)))


class BinaryPhase(NamedTuple):
    """`uses_vapor_model` says how it is evaluated, and `is_vapor` what it is called beside the other phases."""

    logit: float
    uses_vapor_model: bool
    is_vapor: bool = False

    @property
    def x(self) -> float:
        """The mole fraction of the pair's first component."""
        return float(fraction(self.logit))


class Coexistence(NamedTuple):
    """Phases in equilibrium, in order of composition: a tie line, an azeotrope or a three-phase line."""

    T: float
    phases: tuple[BinaryPhase, ...]

    @property
    def kinds(self) -> tuple[bool, ...]:
        return tuple(phase.is_vapor for phase in self.phases)

    @property
    def width(self) -> float:
        return self.phases[-1].x - self.phases[0].x

    def overlaps(self, other: Coexistence) -> bool:
        """Whether they share most of the shorter one. Beside a three-phase line, neighbours may share a little."""
        (a, *_, b), (c, *_, d) = self.phases, other.phases
        shared = min(b.logit, d.logit) - max(a.logit, c.logit)
        return shared > 0.5 * min(b.logit - a.logit, d.logit - c.logit)


@dataclass
class BinaryDiagram:
    """`components` are positions in the fluid, the more volatile first. A boiling point is NaN if there is none."""

    components: tuple[int, int]
    boiling_points: tuple[float, float]
    # The temperatures that were searched, and whether the lowest is where the heavier component would freeze.
    low: float
    high: float
    ends_at_freezing: bool
    is_complete: bool = True
    is_ideal_solution: bool = False
    tie_lines: dict[float, list[Coexistence]] = field(default_factory=dict)
    azeotropes: list[Coexistence] = field(default_factory=list)
    three_phase_lines: list[Coexistence] = field(default_factory=list)

    def regions(self) -> list[list[Coexistence]]:
        """The two-phase regions, each as its tie lines from the coldest up. One is cut where another begins or ends."""
        regions: list[list[Coexistence]] = []
        before: list[Coexistence] = []
        for _, lines in sorted(self.tie_lines.items()):
            if _kinds(lines) != _kinds(before):
                regions += [[] for _ in lines]
            for region, line in zip(regions[len(regions) - len(lines) :], lines, strict=True):
                region.append(line)
            before = lines
        return regions

    def miscibility_gaps(self) -> list[tuple[Coexistence, Coexistence]]:
        """The coldest and the hottest tie line of each range of temperature that has two liquids."""
        gaps: list[tuple[Coexistence, Coexistence]] = []
        is_open = False
        for _, lines in sorted(self.tie_lines.items()):
            liquids = [line for line in lines if not any(line.kinds)]
            if liquids:
                gaps.append((gaps.pop()[0] if is_open else liquids[0], liquids[0]))
            is_open = bool(liquids)
        return gaps


def _kinds(lines: list[Coexistence]) -> list[tuple[bool, ...]]:
    return [line.kinds for line in lines]


def binary_diagrams(model: PhaseModel, pairs: list[tuple[int, int]], P: float) -> list[BinaryDiagram]:
    """The diagrams of all the pairs, which are worked out together."""
    if not pairs:
        return []
    with np.errstate(all="ignore"):
        ends, boils = _liquid_limits(model, P)
        diagrams = [_empty_diagram(model, pair, ends, boils) for pair in pairs]
        batch = _Pairs(model, P, diagrams)
        wanted = [_first_temperatures(one, ends[list(one.components)]) for one in diagrams]
        while any(map(len, wanted)):
            batch.add_tie_lines(wanted)
            wanted = [_further_temperatures(one) for one in diagrams]
        batch.mark_ideal_solutions()
        batch.add_azeotropes()
        batch.add_three_phase_lines()
    for diagram in diagrams if model.is_equation_of_state else ():
        _name_critical_vapors(diagram)
    return diagrams


def _name_critical_vapors(diagram: BinaryDiagram) -> None:
    """Just short of a critical point a vapour may be so dense that it counts as a liquid, but that is no miscibility gap."""
    regions = diagram.regions()
    ends = [line for region in regions for line in (region[0], region[-1]) if any(line.kinds)]
    for region in regions:
        if not any(region[0].kinds) and max(line.width for line in region) < 2 * SHORT:
            for end, own in product(ends, (region[0], region[-1])):
                if abs(end.T - own.T) < 2 * RESOLUTION and _move([end], [own]) < LONGEST_MOVE:
                    for line in region:
                        named = tuple(p._replace(is_vapor=kind) for p, kind in zip(line.phases, end.kinds, strict=True))
                        lines = diagram.tie_lines[line.T]
                        lines[lines.index(line)] = Coexistence(line.T, named)
                    break


def _liquid_limits(model: PhaseModel, P: float) -> tuple[Floats, Flags]:
    """The temperature at which each pure component stops being a liquid, and whether it boils there."""
    count, points = len(model.Tc), 40
    low, high, each = np.full(count, 2.0), np.full(count, 3000.0), np.arange(count)
    for _ in range(5):
        T = np.geomspace(low, high, points)
        pure = model.mixtures(T.ravel(), P, np.tile(np.eye(count), points))
        root = stable_root(pure)
        is_liquid = pure.properties(pure.z, root.is_vapor).is_liquid.reshape(T.shape)
        # The search is from the top, because a correlation may run wild far below the melting point.
        last = np.clip(points - 1 - is_liquid[::-1].argmax(axis=0), 0, points - 2) * is_liquid.any(axis=0)
        low, high = T[last, each], T[last + 1, each]
        boils = root.is_vapor.reshape(T.shape)[last + 1, each] & is_liquid[last, each]
    return np.where(model.is_dissolved, 2.0, low), boils & ~model.is_dissolved


def _empty_diagram(model: PhaseModel, pair: tuple[int, int], ends: Floats, boils: Flags) -> BinaryDiagram:
    light, heavy = sorted(pair, key=lambda c: ends[c])
    low, freezing = min((1 - MARGIN) * ends[light], AMBIENT), 0.0
    if ends[light] < AMBIENT:
        # A light gas would otherwise be followed far below where its solvent has frozen.
        freezing = np.nan_to_num(model.melting_T[heavy])
        low = max(low, min(freezing or 0.5 * ends[heavy], (1 - MARGIN) * ends[heavy]))
    if model.is_dissolved[light]:
        # Henry's constants are measured at ordinary temperatures.
        low = max(low, min(AMBIENT, (1 - MARGIN) * ends[heavy]))
    first, second = (float(ends[c]) if boils[c] else np.nan for c in (light, heavy))
    return BinaryDiagram((light, heavy), (first, second), float(low), (1 + MARGIN) * ends[heavy], low == freezing)


def _first_temperatures(diagram: BinaryDiagram, ends: Floats) -> Floats:
    """Those beside the boiling points make sure that even the narrowest two-phase region is met."""
    beside = np.r_[ends - RESOLUTION / 3, ends + RESOLUTION / 3]
    T = np.r_[np.linspace(diagram.low, diagram.high, FIRST_TEMPERATURES), beside, ROOM_T]
    return np.unique(T[(diagram.low <= T) & (diagram.high >= T)])


def _further_temperatures(diagram: BinaryDiagram) -> Floats:
    found: list[float] = []
    for (low, below), (high, above) in pairwise(sorted(diagram.tie_lines.items())):
        if high - low > RESOLUTION and (_kinds(below) != _kinds(above) or _move(below, above) > LONGEST_MOVE):
            found += [low + (high - low) / 3, high - (high - low) / 3]
    return np.array(found if len(diagram.tie_lines) < MAX_TEMPERATURES else [])


def _move(below: list[Coexistence], above: list[Coexistence]) -> float:
    ends = (zip(one.phases, other.phases, strict=True) for one, other in zip(below, above, strict=True))
    return max((abs(a.x - b.x) for pairs in ends for a, b in pairs), default=0.0)


def _hull_edges(energy: Floats, is_vapor: Flags, has_two_roots: Flags) -> list[tuple[int, int]]:
    """The points of the grid at the ends of each tie line.

    The slopes of a lower convex hull are the isotonic regression of the curve's slopes. An edge is a tie line if it
    passes over a point, or if it joins a liquid to a vapour.
    """
    widths = np.diff(fraction(_GRID))
    corners = isotonic_regression(np.diff(energy) / widths, weights=widths).blocks
    left, right = corners[:-1], corners[1:]
    changes = (is_vapor[left] != is_vapor[right]) & has_two_roots[left] & has_two_roots[right]
    is_tie_line = (right - left > 1) | changes
    return list(zip(left[is_tie_line].tolist(), right[is_tie_line].tolist(), strict=True))


class _Pairs:
    """Fills in the diagrams. A start for Newton's method is the number of a diagram, with a rough `Coexistence`."""

    def __init__(self, model: PhaseModel, P: float, diagrams: list[BinaryDiagram]) -> None:
        self._model, self._P, self._diagrams = model, P, diagrams
        self._components = np.array([one.components for one in diagrams]).T

    def add_tie_lines(self, temperatures: list[Floats]) -> None:
        pairs, T = np.repeat(np.arange(len(temperatures)), list(map(len, temperatures))), np.concatenate(temperatures)
        grid = self._mixtures(np.repeat(pairs, len(_GRID)), np.repeat(T, len(_GRID)), np.tile(_GRID, len(T)))
        rows = zip(*(array.reshape(len(T), -1) for array in stable_root(grid)), strict=True)
        starts, known = [], self._short_lines_extended(temperatures)
        for pair, at, (energy, is_vapor, has_two_roots) in zip(pairs.tolist(), T.tolist(), rows, strict=True):
            self._diagrams[pair].tie_lines[at] = []
            if not np.isfinite(energy).all():
                self._diagrams[pair].is_complete = False
                continue
            for ends in _hull_edges(energy, is_vapor, has_two_roots):
                starts.append((pair, Coexistence(at, tuple(BinaryPhase(_GRID[k], is_vapor[k]) for k in ends))))
        # The hull's own lines come first, so that a metastable line inside one of them is dropped.
        for pair, line in self._solved(starts + known, "tie line"):
            lines = self._diagrams[pair].tie_lines[line.T]
            if not any(map(line.overlaps, lines)):
                lines.append(line)
                lines.sort()
        for pair, rough in starts:
            if rough.width > SHORT and not any(map(rough.overlaps, self._diagrams[pair].tie_lines[rough.T])):
                self._diagrams[pair].is_complete = False

    def _short_lines_extended(self, temperatures: list[Floats]) -> list[tuple[int, Coexistence]]:
        """Each short tie line that ends, as a start at the next temperature and at those to be added before that."""
        return [
            (pair, line._replace(T=T))
            for pair, (diagram, added) in enumerate(zip(self._diagrams, temperatures, strict=True))
            for (low, below), (high, above) in pairwise(sorted(diagram.tie_lines.items()))
            for lines, others, beyond in ((below, above, high), (above, below, low))
            for line in lines
            if line.width < SHORT
            for T in added[(low < added) & (added < high)].tolist() + [beyond] * (len(others) < len(lines))
        ]

    def mark_ideal_solutions(self) -> None:
        """Compares each component's fugacity coefficient in the pure liquid with that in a mixture."""
        for pair, diagram in enumerate(self._diagrams):
            liquids = self._mixtures(np.full(3, pair), np.full(3, diagram.low), np.array([-40.0, 0.0, 40.0]))
            ln_phi = liquids.ln_phi(liquids.z, np.zeros(3, bool))[list(diagram.components)]
            diagram.is_ideal_solution = bool(np.ptp(ln_phi, axis=1).max() < 1e-9)

    def add_azeotropes(self) -> None:
        starts = []
        for pair, lines, _ in self._changes():
            for line in lines:
                if any(line.kinds) and line.width < SHORT:
                    phases = tuple(BinaryPhase(line.phases[0].logit, kind) for kind in (False, True))
                    starts.append((pair, Coexistence(line.T, phases)))
        for pair, point in self._solved(starts, "azeotrope"):
            _add_new(self._diagrams[pair].azeotropes, point)

    def add_three_phase_lines(self) -> None:
        """Where one begins, a tie line on one side meets a third phase from a tie line on the other."""
        starts = [
            (pair, Coexistence(line.T, (*line.phases, third)))
            for pair, lines, others in self._changes()
            for line in lines
            for other in others
            for third in other.phases
        ]
        for pair, line in self._solved(starts, "three phases"):
            _add_new(self._diagrams[pair].three_phase_lines, line)

    def _changes(self) -> list[tuple[int, list[Coexistence], list[Coexistence]]]:
        """The tie lines on the two sides of each temperature at which they change, in both orders."""
        return [
            (pair, *sides)
            for pair, diagram in enumerate(self._diagrams)
            for (_, below), (_, above) in pairwise(sorted(diagram.tie_lines.items()))
            if _kinds(below) != _kinds(above) or _move(below, above) > LONGEST_MOVE
            for sides in ((below, above), (above, below))
        ]

    def _mixtures(self, pairs: Ints, T: Floats, logits: Floats) -> Mixtures:
        z = np.zeros((len(self._model.Tc), len(T)))
        z[self._components[:, pairs], np.arange(len(T))] = fraction(np.array([logits, -logits]))
        return self._model.mixtures(T, self._P, z)

    def _solved(self, starts: list[tuple[int, Coexistence]], kind: str) -> list[tuple[int, Coexistence]]:
        """Those starts that lead to distinct phases with equal fugacities.

        The unknowns are the logits and T. A tie line keeps its T, and an azeotrope has equal logits instead.
        """
        if not starts:
            return []
        pairs, first_T = np.array([pair for pair, _ in starts]), np.array([one.T for _, one in starts])
        table = np.array([one.phases for _, one in starts], float).T
        count, uses_vapor = len(table[0]), table[1] == 1

        def phases(u: Floats, cases: Ints) -> Mixtures:
            return self._mixtures(np.tile(pairs[cases], count), np.tile(u[-1], count), u[:-1].ravel())

        # Where an equation of state has one root, the density says which root it is, should a second appear.
        mixtures = phases(start := np.vstack([table[0], first_T]), everything := np.arange(len(pairs)))
        is_liquid = mixtures.properties(mixtures.z, uses_vapor.ravel()).is_liquid
        if kind == "tie line":
            has_one_root = ~stable_root(mixtures).has_two_roots.reshape(count, -1)
            uses_vapor[has_one_root] = ~is_liquid.reshape(count, -1)[has_one_root]

        def residuals(u: Floats, cases: Ints) -> Floats:
            own = phases(u, cases)
            rows = self._components[:, np.tile(pairs[cases], count)], np.arange(own.count)
            ln_f = (np.log(own.z) + own.ln_phi(own.z, uses_vapor[:, cases].ravel()))[rows].reshape(2, count, -1)
            held = {"tie line": [u[-1] - first_T[cases]], "azeotrope": [u[0] - u[1]]}.get(kind, [])
            return np.vstack([*(ln_f[:, 1:] - ln_f[:, :1]), *held])

        # A start at the end of the grid may be far from a trace's real amount, in which the equations are linear.
        u, is_kept = solve_each(
            residuals, start, np.vstack([np.where(np.abs(table[0]) > 12, 30.0, 2.0), 2 + 0 * first_T])
        )
        u[-1] = first_T if kind == "tie line" else u[-1]
        mixtures = phases(u, everything)
        properties = mixtures.properties(mixtures.z, uses_vapor.ravel())
        density, rank = properties.density.reshape(count, -1), properties.rank.reshape(count, -1)
        is_kept &= np.abs(u[-1] - first_T) < GRID_ERROR
        for a, b in [(0, 1), (0, 2), (1, 2)][: 2 * count - 3]:
            gap = np.abs(fraction(u[a]) - fraction(u[b])) + np.abs(np.log(density[a] / density[b]))
            is_kept &= gap > 100 * SAME_PHASE
        if kind == "azeotrope":
            # A pure component's boiling point is no azeotrope.
            is_kept &= np.abs(u[0]) < 12
        if kind != "tie line" and len(kept := np.flatnonzero(is_kept)):
            first = mixtures.take(kept)
            is_kept[kept] = (
                tangent_plane_test(first, first.ln_phi(first.z, uses_vapor[0, kept])).distance.min(0) > -1e-7
            )
        is_vapor = (rank == rank.min(axis=0)) & ~properties.is_liquid.reshape(count, -1)
        rows = np.array([u[:-1], uses_vapor, is_vapor]).T.tolist()
        return [
            (
                starts[k][0],
                Coexistence(float(u[-1, k]), tuple(sorted(BinaryPhase(a, b == 1, c == 1) for a, b, c in rows[k]))),
            )
            for k in np.flatnonzero(is_kept).tolist()
        ]


def _add_new(found: list[Coexistence], one: Coexistence) -> None:
    if not any(abs(one.T - other.T) < 1e-3 and _move([one], [other]) < 1e-3 for other in found):
        found.append(one)
        found.sort()
