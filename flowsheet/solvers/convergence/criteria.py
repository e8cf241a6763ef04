"""Whether a point is a root. `check_convergence` alone decides this, whichever method found the point.

A root is inside the bounds, and passes four tests:

1. Every equation holds, relative to the size of its terms.
2. One more Newton step would move no unknown by more than the tolerance, beyond what rounding explains.
3. That step would indeed remove any residual that rounding does not explain. Near a pole, a jump or a shallow minimum
   the step is small too, but it does not do that.
4. The residual is small because there is a root. It is not merely tending to zero (see `singular_roots`), stopping just
   short of a jump (see `discontinuities`), or lost by cancellation among terms that have grown huge.

An unknown that tends to zero never passes the second test, so it is set to zero and that point is tested instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.convergence.discontinuities import ends_at_jump
from flowsheet.solvers.convergence.singular_roots import (
    DENORMAL,
    FAR_FROM_NOMINAL,
    RootKind,
    classify,
    is_plainly_regular,
    rounding_noise,
)
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import (
    EPS,
    Linearisation,
    broad_scale,
    evaluate,
    own_scale,
    signed_probe_vector,
    visible_stretch,
)
from flowsheet.solvers.problem import Point, Problem

# Near a pole the rounding error is as large as the residual, so it may excuse only this fraction of the size.
MAX_EXCUSED = 1e-6
NOISE_SAMPLES = 3
# How many times the terms at a singular root may exceed those at the unknowns' nominal sizes.
MAX_TERM_GROWTH = 1e3
# Terms that have grown this many times could hide, in their rounding, any term of nominal size.
CANCELLING_GROWTH = 1e12


@dataclass(frozen=True)
class ConvergenceResult:
    """The result of the convergence test. `x` is the point tested, perhaps with vanishing unknowns set to zero."""

    converged: bool
    x: Floats
    residual: Floats
    errors: Floats
    """Each equation's |f| over its size; infinite where it is undefined."""
    unsettled: Flags
    """The unknowns that a Newton step would still move."""
    blocked: Flags
    """The unknowns that it would push through a bound that they are on, or next to."""
    singular: bool = False
    reason: str = ""


def check_convergence(
    problem: Problem, x: Floats, tol: float = 1e-10, nearby: Jacobian | None = None
) -> ConvergenceResult:
    """Tests whether x is a root. The Jacobian of a `nearby` point may save a factorisation."""
    with np.errstate(all="ignore"):
        convergence = _test(problem, x, tol, nearby)
        return _unless_cancelled(problem, convergence, convergence.singular, distant=False)


def check_blocks_together(problem: Problem, x: Floats, tol: float, nearby: Jacobian | None) -> ConvergenceResult:
    """The test for several blocks as one system, where one block must not hide the fault of another.

    The fourth test looks along one direction only. So a root that is not plainly regular, in every unknown, is called
    `singular` without further search, and the caller must then test its blocks apart.
    """
    with np.errstate(all="ignore"):
        return _test(problem, x, tol, nearby, together=True)


def check_distant_root(problem: Problem, x: Floats, tol: float) -> ConvergenceResult:
    """A stricter test for the roots of a wide search, which will come upon any place where rounding makes a false root."""
    with np.errstate(all="ignore"):
        convergence = _test(problem, x, tol, None)
        far = convergence.converged and (np.abs(x) > 10 * problem.nominal).any()
        suspect = convergence.singular or bool(
            far and _derivatives_are_noise(problem, convergence.x, convergence.residual)
        )
        return _unless_cancelled(problem, convergence, suspect, distant=True)


def _test(
    problem: Problem, x: Floats, tol: float, nearby: Jacobian | None, together: bool = False
) -> ConvergenceResult:
    x = np.array(x, dtype=float)
    if not len(x):
        return replace(_refusal(x, x, ""), converged=True)
    if not (np.isfinite(x) & (problem.lower <= x) & (x <= problem.upper)).all():
        refusal = _refusal(x, np.full(len(x), np.nan), "the point is outside the bounds, or not finite")
        return replace(refusal, blocked=(x < problem.lower) | (x > problem.upper))
    point = evaluate(problem, x)
    if not point.defined:
        return _undefined(problem, point)
    tests = _PointTests(problem, point, tol, together).linearised(nearby)
    vanishing = tests.vanishing()
    if vanishing.any():
        snapped = evaluate(problem, np.where(vanishing, 0.0, x))
        if not snapped.defined:
            reason = "an unknown tends to zero, where an equation is undefined"
            return replace(tests.result(), converged=False, unsettled=vanishing, reason=reason)
        second = _PointTests(problem, snapped, tol, together)
        if second.holds and (convergence := second.linearised(tests.model.jacobian).result()).converged:
            return convergence
    return tests.result()


def _unless_cancelled(
    problem: Problem, convergence: ConvergenceResult, suspect: bool, distant: bool
) -> ConvergenceResult:
    """Refuses a `suspect` root whose terms have grown until rounding can hide a contradiction: (x + 1)² = x² + 2x."""
    if not (convergence.converged and suspect):
        return convergence
    at_nominal = evaluate(problem, np.clip(convergence.x, -problem.nominal, problem.nominal))
    usual, size = problem.magnitudes(at_nominal.x), problem.magnitudes(convergence.x).size
    cancelled = (size > MAX_TERM_GROWTH * usual.size) & (usual.size > 0)
    if distant:
        # A plain function that rounding has flattened shows no terms at all.
        cancelled |= (
            (size == 0) & (at_nominal.f != 0) & (np.abs(convergence.x) > FAR_FROM_NOMINAL * problem.nominal).any()
        )
    else:
        # A residual at the nominal sizes may be the contradiction. Refuse the root if rounding at the root could hide it.
        hidden = (rounding_noise(usual) < np.abs(at_nominal.f)) & (np.abs(at_nominal.f) < 100 * EPS * size)
        cancelled &= hidden | (size > CANCELLING_GROWTH * usual.size)
    if not cancelled.any():
        return convergence
    reason = "the equations hold only where their terms are so large that rounding hides the difference"
    return replace(convergence, converged=False, unsettled=at_nominal.x != convergence.x, reason=reason)


def _derivatives_are_noise(problem: Problem, x: Floats, f: Floats) -> bool:
    """Whether tangents and secants disagree. Differences of rounding errors can pass for a regular Jacobian."""
    jacobian = problem.jacobian(x)
    for spacing in (1e-2, 1e-4, 1e-6, 1e-8):
        moves = [sign * spacing * x * signed_probe_vector(len(x), variant) for variant in range(2) for sign in (1, -1)]
        probes = [evaluate(problem, x + move) for move in moves]
        tangents = np.abs([jacobian @ (probe.x - x) for probe in probes]).max(axis=0)
        secants = np.fmax.reduce(np.abs([probe.f - f for probe in probes]))
        if ((secants > 3 * tangents) | (tangents > 3 * secants)).any():
            return True
    return False


def _refusal(x: Floats, f: Floats, reason: str) -> ConvergenceResult:
    nothing = np.zeros(len(x), dtype=bool)
    return ConvergenceResult(False, x, f, np.full(len(x), np.inf), nothing, nothing, reason=reason)


def _undefined(problem: Problem, point: Point) -> ConvergenceResult:
    errors = _relative_errors(point.f, problem.magnitudes(point.x).size)
    return replace(_refusal(*point, "an equation is undefined at this point"), errors=errors)


def _relative_errors(f: Floats, size: Floats) -> Floats:
    errors = np.where(f == 0, 0.0, np.abs(f) / np.fmax(size, np.abs(f)))
    return np.where(np.isfinite(f), errors, np.inf)


class _PointTests:
    """The tests, at one point where f is defined."""

    def __init__(self, problem: Problem, point: Point, tol: float, together: bool) -> None:
        self._problem, self._point, self._tol, self._together = problem, point, tol, together
        magnitudes = problem.magnitudes(point.x)
        # Terms that overflow must not excuse a residual.
        self._size = size = np.where(np.isfinite(magnitudes.size), magnitudes.size, 0.0)
        self._noise = rounding_noise(magnitudes._replace(size=size))
        allowed = tol * size + np.minimum(self._noise, MAX_EXCUSED * size) + DENORMAL
        self.holds = bool((np.abs(point.f) <= allowed).all())

    def linearised(self, nearby: Jacobian | None) -> Self:
        """Prepares for all the tests but the first, which alone needs no Jacobian."""
        problem, point, size = self._problem, self._point, self._size
        jacobian, columns = problem.jacobian(point.x), own_scale(problem, point.x)
        if nearby:
            jacobian.borrow_factors(nearby)
        rows = reciprocal(np.maximum(jacobian.absolute_times(columns), size))
        self.model = model = Linearisation(point, jacobian, rows, columns)

        signs = [signed_probe_vector(len(size), sample) for sample in range(NOISE_SAMPLES)]
        drifts = np.array([model.correction(self._noise * sign) for sign in signs])
        self._uncertainty = np.abs(drifts).max(axis=0)
        self._drift = drifts[np.argmax((np.abs(drifts) / broad_scale(problem, point.x)).max(axis=1))]
        self._unexplained = np.abs(point.f) > self._noise
        self._excess = np.where(self._unexplained, point.f, 0.0)
        self._step = model.correction(self._excess) if self._unexplained.any() else np.zeros(len(size))
        return self

    def vanishing(self) -> Flags:
        """The unknowns that are tiny, and have not settled on a tiny value."""
        problem, x, model = self._problem, np.abs(self._point.x), self.model
        tiny = (x > 0) & (x <= 100 * self._tol * problem.nominal) & (problem.lower <= 0) & (problem.upper >= 0)
        settled = np.abs(model.columns * model.newton) + self._uncertainty <= 1e-3 * x
        if model.singular and tiny.any():
            # The shortest step leaves alone what the equations do not determine.
            settled &= np.abs(model.regularised_solve(model.jacobian @ tiny.astype(float)) - 1) < 0.5
        # Where an unknown's square leaves the range of doubles, the derivatives that made it look settled may be nonsense.
        if (extreme := tiny & (x < 1e-150)).any() and problem.saturates(self._point.x):
            settled &= ~extreme
        return tiny & ~settled

    def result(self) -> ConvergenceResult:
        (x, f), step, model = self._point, self._step, self.model
        solve_error = EPS * np.max(np.abs(step) / model.columns) * model.columns
        unsettled = ~(np.abs(step) <= self._tol * np.abs(x) + self._uncertainty + solve_error) & (step != 0)
        gap = distance_to_bound(self._problem, x, step)
        blocked = unsettled & (np.abs(step) > gap) & (gap <= 1e-6 * broad_scale(self._problem, x))
        singular, reason = model.singular, ""
        if blocked.any():
            reason = "the equations push an unknown through its bound"
        elif not self.holds:
            reason = "the equations do not hold"
        elif unsettled.any():
            reason = "the residuals are small, but the unknowns have not settled"
        elif self._unexplained.any() and not self._step_removes_excess():
            reason = "the residuals are small, but do not pass through zero"
        elif ends_at_jump(self._problem, model, self._size, self._together):
            reason = "the residuals are small, but jump away before they reach zero"
        elif self._together:
            singular = not is_plainly_regular(self._problem, model, self._noise, self._drift, self._uncertainty)
        else:
            kind = classify(self._problem, model, self._noise, self._drift)
            singular = kind is not RootKind.REGULAR
            if kind is RootKind.ASYMPTOTIC:
                reason = "the residuals fade away without reaching zero"
                drift = np.abs(self._drift) / broad_scale(self._problem, x)
                unsettled = ~(drift < 1e-3 * drift.max())
        return ConvergenceResult(
            not reason, x, f, _relative_errors(f, self._size), unsettled, blocked, singular, reason
        )

    def _linear_change(self, move: Floats) -> Floats:
        return self.model.jacobian @ (move / self.model.columns) / self.model.rows

    def _step_removes_excess(self) -> bool:
        model, excess = self.model, np.abs(self._excess)
        left_over = np.abs(self._excess + self._linear_change(self._step))
        if model.singular and not (left_over <= 0.1 * excess + 10 * self._noise)[self._unexplained].all():
            return False
        # At a minimum or a pole the linear model is out by a quarter of the residual or more.
        terms = np.maximum(excess, model.jacobian.absolute_times(np.abs(self._step) / model.columns) / model.rows)
        x, f = self._point
        # The longer step sees past noise that the rounding estimate does not know of. At a bound it goes backwards.
        longer = visible_stretch(x, self._step, model.columns)
        if (longer * np.abs(self._step) > distance_to_bound(self._problem, x, self._step)).any():
            longer = -longer
        for stretch in (1, longer):
            move = stretch * self._step
            misfit = np.abs(evaluate(self._problem, x + move).f - f - self._linear_change(move))
            if (misfit <= 0.1 * abs(stretch) * terms)[self._unexplained].all():
                return True
        return False
