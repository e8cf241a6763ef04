"""The phase boundaries of one composition, in temperature and pressure.

On a boundary one or two phases are present, and one more is incipient: it is in equilibrium with them, but has no
amount. Flashes along a few isobars find where the phases change. From each such point the boundary is followed both
ways by continuation, through any critical point, until it leaves the range or the tangent-plane test finds that another
phase has formed.

The unknowns are the logarithms of each further phase's fractions over the first's; the second phase's amount, if two
are present; ln T; and ln P. Each step holds the one that changes fastest.

Weak spot: a boundary that crosses none of the isobars is missed.

Reference: M. L. Michelsen, "Calculation of phase envelopes and critical points for multicomponent mixtures", Fluid
Phase Equilibria 4 (1980).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.equilibrium.flash import Equilibrium, flash
from flowsheet.equilibrium.mixtures import Mixtures, composition
from flowsheet.equilibrium.stability import tangent_plane_test
from flowsheet.studies.fluids.newton import linearised, solve_each
from flowsheet.studies.fluids.phase_models import SAME_PHASE, PhaseModel, stable_root

ISOBARS, ISOBAR_POINTS = 6, 20
# An interval in which the phases change is divided into this many parts, this many times.
PARTS, DIVISIONS = 6, 3
# For an equation of state. A low-pressure method is followed over these multiples of the feed's pressure instead.
PRESSURES, LOW_PRESSURE_FACTORS = (0.3e5, 500e5), (0.05, 3.0)
MAX_BOUNDARIES, MAX_POINTS, TESTED_TOGETHER = 12, 240, 36
# A whole step changes ln T, ln P, the amount and a small ln K by at most these.
_STEPS = {"T": 0.02, "P": 0.2, "amount": 0.1, "K": 0.25}
# A boundary ends where a step of this fraction fails.
SHORTEST_STEP = 0.004
# Steps are made this many times shorter to find where one boundary meets another.
_SHORTENING = 8


class BoundaryPoint(NamedTuple):
    """The arrays are indexed first by phase, with the incipient one last."""

    u: Floats
    uses_vapor_model: Flags
    x: Floats
    ln_density: Floats
    is_liquid: Flags

    @property
    def T(self) -> float:
        return float(np.exp(self.u[-2]))

    @property
    def P(self) -> float:
        return float(np.exp(self.u[-1]))

    @property
    def kind(self) -> str:
        """A vapour forms at a "bubble" point, a liquid from a vapour at a "dew" point, or else a "second liquid"."""
        if np.count_nonzero(self.x[0]) < len(self.x):
            # By the phase rule these phases meet on a single line, whichever of them is incipient.
            return "boiling" if len(self.x) == 2 else "three phases"
        if self.is_liquid.all():
            return "second liquid"
        return "bubble" if np.argmin(self.ln_density + 100 * self.is_liquid) == len(self.x) - 1 else "dew"

    def contrasts(self) -> Floats:
        """A row for each present phase: how the incipient one differs in each fraction, and then in ln density."""
        both = np.c_[self.x, self.ln_density]
        return both[-1] - both[:-1]


@dataclass
class Envelope:
    """`at_pressure` holds the points at the feed's own pressure, from the hottest down."""

    T_range: tuple[float, float]
    P_range: tuple[float, float]
    boundaries: list[list[BoundaryPoint]] = field(default_factory=list)
    at_pressure: list[BoundaryPoint] = field(default_factory=list)
    critical_points: list[tuple[float, float]] = field(default_factory=list)
    # Whether some change of phases was seen whose boundary could not be followed to its end.
    is_incomplete: bool = False

    def maxima(self, axis: int) -> Iterator[tuple[BoundaryPoint, tuple[float, float]]]:
        """Where a boundary turns back in T (axis 0) or in P (axis 1): its nearest point, and the T and P of the turn."""
        for boundary in self.boundaries:
            states = np.array([point.u[-2:] for point in boundary])
            rises = np.diff(states[:, axis])
            for k in (np.flatnonzero((rises[:-1] > 0) & (rises[1:] < 0)) + 1).tolist():
                near = states[k - 1 : k + 2] - states[k]
                lengths = np.linalg.norm(near / [_STEPS["T"], _STEPS["P"]], axis=1) * [-1, 0, 1]
                parabolas = np.polyfit(lengths, near, 2)
                top = -parabolas[1, axis] / (2 * parabolas[0, axis])
                T, P = np.exp(states[k] + np.array([top**2, top, 1]) @ parabolas)
                yield boundary[k], (float(T), float(P))


def phase_envelope(model: PhaseModel, z: Floats, T: float, P: float) -> Envelope:
    """The range takes in the feed's own T, which may be NaN, and its P."""
    Tc = np.nan_to_num(model.Tc, nan=700.0)
    coldest, hottest = max(0.5 * z @ Tc, 0.2 * Tc[z > 0].max()), 1.2 * Tc[z > 0].max()
    low, high = (P * factor for factor in LOW_PRESSURE_FACTORS)
    if model.is_equation_of_state:
        low, high = min(PRESSURES[0], P / 2), max(PRESSURES[1], 1.5 * P)
    envelope = Envelope((float(np.fmin(coldest, 0.9 * T)), float(hottest)), (low, high))
    with np.errstate(all="ignore"):
        tracer = _BoundaryTracer(model, z, envelope)
        for seed in tracer.seeds(np.r_[P, np.geomspace(1.5 * low, high / 1.5, ISOBARS)]):
            if abs(seed.P / P - 1) < 1e-9 and not any(_is_beside(seed, one, one) for one in envelope.at_pressure):
                envelope.at_pressure.append(seed)
            if not any(_lies_on(seed, boundary) for boundary in envelope.boundaries):
                if len(envelope.boundaries) == MAX_BOUNDARIES:
                    envelope.is_incomplete = True
                    break
                envelope.boundaries.append([*tracer.follow(seed, -1)[::-1], seed, *tracer.follow(seed, 1)])
    envelope.at_pressure.sort(key=lambda point: -point.T)
    for found in (point for boundary in envelope.boundaries for point in _critical_points(boundary)):
        if not any(np.allclose(found, other, rtol=5e-3) for other in envelope.critical_points):
            envelope.critical_points.append(found)
    return envelope


def _lies_on(point: BoundaryPoint, boundary: list[BoundaryPoint]) -> bool:
    return any(_is_beside(point, a, b) for a, b in zip(boundary, boundary[1:] or boundary, strict=False))


def _is_beside(point: BoundaryPoint, a: BoundaryPoint, b: BoundaryPoint) -> bool:
    """Whether the point lies on the step from a to b, with the same incipient phase."""
    if len(point.x) != len(a.x):
        return False
    scale = np.array([_STEPS["T"], _STEPS["P"]])
    along, offset = (b.u[-2:] - a.u[-2:]) / scale, (point.u[-2:] - a.u[-2:]) / scale
    share = np.clip(offset @ along / max(along @ along, 1e-30), 0, 1)
    if np.linalg.norm(offset - share * along) > 0.1:
        return False
    if point.kind in ("boiling", "three phases"):
        return True
    gap = np.abs(point.x[-1] - a.x[-1] - share * (b.x[-1] - a.x[-1])).max()
    return bool(gap <= 0.2 * np.abs(point.contrasts()[:, :-1]).max(axis=1).min() + 1e-9)


def _critical_points(boundary: list[BoundaryPoint]) -> Iterator[tuple[float, float]]:
    """Where the incipient phase passes through a present one, in density as well as in composition.

    T and P are taken as parabolas in the difference of density, through the nearest points.
    """
    states, contrasts = np.array([p.u[-2:] for p in boundary]), np.array([p.contrasts() for p in boundary])
    for contrast in contrasts.transpose(1, 0, 2) if len(boundary) > 3 else ():
        products = contrast[1:] * contrast[:-1]
        for k in np.flatnonzero((products[:, -1] < 0) & (products[:, :-1].sum(axis=1) < 0)).tolist():
            near = slice(max(k - 1, 0), k + 3)
            T, P = np.exp(np.polyfit(contrast[near, -1], states[near], 2)[-1])
            yield float(T), float(P)
        # A pure component's boundary ends just short of its critical point.
        if boundary[0].kind == "boiling" and np.abs(contrast[:, -1]).min() < 0.3:
            last = np.argsort(np.abs(contrast[:, -1]))[:3]
            T, P = np.exp(np.polyfit(contrast[last, -1] ** 2, states[last], 1)[-1])
            yield float(T), float(P)


class _BoundaryTracer:
    def __init__(self, model: PhaseModel, z: Floats, envelope: Envelope) -> None:
        self._model, self._z, self._envelope = model, z[:, None], envelope
        self._lower, self._upper = np.log([envelope.T_range, envelope.P_range]).T

    def seeds(self, pressures: Floats) -> list[BoundaryPoint]:
        """The stable points at which boundaries cross these isobars."""
        T = np.tile(np.geomspace(*self._envelope.T_range, ISOBAR_POINTS), len(pressures))
        P = np.repeat(pressures, ISOBAR_POINTS)
        states, left = self._flash(T, P), np.flatnonzero(P[1:] == P[:-1])
        right = left + 1
        for remaining in range(DIVISIONS, -1, -1):
            is_present = states.amounts > 0
            differs = (is_present[:, left] != is_present[:, right]).any(axis=0)
            left, right = left[differs], right[differs]
            if not (remaining and len(left)):
                break
            inner = np.linspace(T[left], T[right], PARTS + 1)[1:-1].ravel()
            middle = np.arange(len(T), len(T) + len(inner))
            T, P = np.r_[T, inner], np.r_[P, np.tile(P[left], PARTS - 1)]
            more = self._flash(T[middle], P[middle])
            states = Equilibrium(*(np.concatenate(both, axis=-1) for both in zip(states, more, strict=True)))
            left, right = np.r_[left, middle], np.r_[middle, right]
        found = []
        count = (states.amounts > 0).sum(axis=0)
        for a, b in zip(np.r_[left, right].tolist(), np.r_[right, left].tolist(), strict=True):
            if count[a] <= min(count[b], 2):
                found.append(self._seed(states, a, b, np.log([T[b], P[b]])))
        points = [point for point in found if point]
        return [point for point, is_stable in zip(points, self._are_stable(points), strict=True) if is_stable]

    def follow(self, seed: BoundaryPoint, sign: int) -> list[BoundaryPoint]:
        """The stable points that follow the seed, towards higher pressures at first if the sign is positive."""
        points, longest = [seed], 1.0
        direction = sign * np.eye(len(seed.u))[-1]
        steps = self._steps(seed, direction, longest)
        while further := list(islice(steps, TESTED_TOGETHER if longest == 1 else _SHORTENING + 2)):
            is_stable = [*self._are_stable(further), False]
            points += further[: is_stable.index(False)]
            if len(points) > MAX_POINTS:
                self._envelope.is_incomplete = True
                break
            if not all(is_stable[:-1]):
                # The boundary has met another. Shorter steps from the last stable point find where.
                if (longest := longest / _SHORTENING) < SHORTEST_STEP:
                    break
                steps = self._steps(points[-1], further[is_stable.index(False)].u - points[-1].u, longest)
        return points[1:]

    def _flash(self, T: Floats, P: Floats) -> Equilibrium:
        mixtures = self._model.mixtures(T, P, np.tile(self._z, len(T)))
        return flash(mixtures, np.ones(len(T), bool), np.full(len(T), 2.0))

    def _seed(self, states: Equilibrium, without: int, beside: int, state: Floats) -> BoundaryPoint | None:
        """The boundary between two flashes. The phase of the one `beside` that is least like the others is incipient."""
        places, others = (np.flatnonzero(states.amounts[:, k] > 0) for k in (without, beside))
        present, candidates = states.ln_phi[places, :, without], states.ln_phi[others, :, beside]
        new = np.abs(candidates[:, None] - present).max(axis=2).min(axis=1).argmax()
        if len(others) == len(places):
            new = np.isin(others, places).argmin()
        ln_K = present[0] - np.vstack([present[1:], candidates[new]])
        u = np.r_[ln_K.ravel(), states.amounts[places[1:], without], state]
        return self._corrected(u, np.r_[places, others[new]] == 0, len(u) - 1, steps=20)

    def _compositions(self, u: Floats, count: int) -> tuple[Floats, Floats, Floats]:
        """Each phase's ln K, its fractions, and the logarithm of their sum before normalising."""
        size = len(self._z)
        ln_K = np.concatenate([np.zeros((1, size, u.shape[1])), u[: (count - 1) * size].reshape(count - 1, size, -1)])
        spread = np.log(1 - u[-3] + u[-3] * np.exp(ln_K[1])) if count == 3 else 0.0
        return ln_K, *composition(self._z, ln_K - spread)

    def _phases(self, u: Floats, x: Floats) -> Mixtures:
        T, P = np.tile(np.exp(u[-2:]), len(x))
        return self._model.mixtures(T, P, np.hstack(list(x)))

    def _residuals(self, u: Floats, uses_vapor: Flags) -> Floats:
        ln_K, x, ln_total = self._compositions(u, len(uses_vapor))
        phases = self._phases(u, x)
        ln_phi = phases.ln_phi(phases.z, np.repeat(uses_vapor, u.shape[1]))
        ln_f = ln_K + ln_phi.reshape(len(self._z), len(x), -1).transpose(1, 0, 2)
        return np.vstack([*(ln_f[1:] - ln_f[0]), ln_total[1:] - ln_total[0]])

    def _jacobian(self, point: BoundaryPoint) -> Floats:
        return linearised(lambda u, _: self._residuals(u, point.uses_vapor_model), point.u[:, None], np.arange(1))[1][0]

    def _scales(self, u: Floats, count: int) -> Floats:
        """How far each unknown may move in a whole step. An absent component's K-value sets no limit."""
        ln_K = _STEPS["K"] * (0.4 + np.abs(u[: (count - 1) * len(self._z)]))
        ln_K[np.tile(self._z[:, 0] == 0, count - 1)] = 1e3
        return np.r_[ln_K, [_STEPS["amount"]] * (count - 2), _STEPS["T"], _STEPS["P"]]

    def _corrected(self, start: Floats, uses_vapor: Flags, held: int, steps: int = 7) -> BoundaryPoint | None:
        """The point of the boundary with one unknown held, unless two of its phases are the same or an amount negative."""

        def residuals(u: Floats, _: Ints) -> Floats:
            return np.vstack([self._residuals(u, uses_vapor), u[held] - start[held]])

        count = len(uses_vapor)
        u, converged = solve_each(residuals, start[:, None], 4 * self._scales(start, count)[:, None], steps)
        if not converged[0] or (count == 3 and not 0 <= u[-3, 0] <= 1):
            return None
        x = self._compositions(u, count)[1]
        phases = self._phases(u, x)
        density, is_liquid, _ = phases.properties(phases.z, uses_vapor)
        # Where an equation of state has one root, the density says which root it is, should a second appear.
        following = np.where(stable_root(phases).has_two_roots, uses_vapor, ~is_liquid)
        point = BoundaryPoint(u[:, 0], following, x[..., 0], np.log(density), is_liquid)
        gaps = np.r_[point.contrasts(), np.diff(point.contrasts(), axis=0)]
        return point if np.abs(gaps).max(axis=1).min() > 20 * SAME_PHASE else None

    def _steps(self, point: BoundaryPoint, direction: Floats, longest: float) -> Iterator[BoundaryPoint]:
        """The points along the boundary, stable or not, to the edge of the range or until no step succeeds."""
        length = longest / 2
        while True:
            scales = self._scales(point.u, len(point.x))
            jacobian = self._jacobian(point)
            if not np.isfinite(jacobian).all():
                return
            tangent = np.linalg.svd(jacobian * scales)[2][-1]
            held = int(np.abs(tangent).argmax())
            tangent *= np.copysign(1 / abs(tangent[held]), tangent @ (direction / scales))
            while (found := self._step(point, length * tangent * scales, held, scales)) is None:
                if (length := length / 2) < SHORTEST_STEP * longest:
                    return
            error = np.abs((found.u - point.u) / scales - length * tangent).max() / length
            direction, point = found.u - point.u, found
            length = min(length * np.clip(0.08 / max(error, 1e-9), 0.6, 2), longest)
            yield point
            if ((point.u[-2:] < self._lower + 1e-9) | (point.u[-2:] > self._upper - 1e-9)).any():
                return

    def _step(self, point: BoundaryPoint, step: Floats, held: int, scales: Floats) -> BoundaryPoint | None:
        # At a critical point every ln K is zero and the equations are singular, so a step must not end near there.
        if held < (len(point.x) - 1) * len(self._z) and -1.4 < (share := point.u[held] / step[held]) < -0.6:
            step = step * -share * (1.5 if share > -1 else 0.6)
        room = (np.where(step[-2:] > 0, self._upper, self._lower) - point.u[-2:]) / step[-2:]
        if room.min() < 1:
            step, held = step * room.min(), int(room.argmin()) - 2
        found = self._corrected(point.u + step, point.uses_vapor_model, held)
        if found is None or np.abs((found.u - point.u - step) / scales).max() > 0.4 * np.abs(step / scales).max():
            return None
        return found

    def _are_stable(self, points: list[BoundaryPoint]) -> list[bool]:
        if not points:
            return []
        T, P = np.exp([point.u[-2:] for point in points]).T
        first = self._model.mixtures(T, P, np.array([point.x[0] for point in points]).T)
        ln_phi = first.ln_phi(first.z, np.array([point.uses_vapor_model[0] for point in points]))
        plane = ln_phi + np.log(np.where(self._z > 0, first.z / self._z, 1.0))
        trials = tangent_plane_test(self._model.mixtures(T, P, np.tile(self._z, len(T))), plane)
        return list(trials.distance.min(axis=0) > -1e-7)
