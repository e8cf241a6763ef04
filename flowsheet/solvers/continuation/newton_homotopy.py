"""The Newton homotopy f(x) = t f(x₀), followed by pseudo-arclength steps from t = 1 to t = 0.

The parameter is the fraction of the first residual that remains, which floats resolve well near the root. The path
goes on through turning points, where a method that must reduce ‖f‖ would stop. Where it crosses t = 0, the dogleg
method finishes the job. A path that ends without crossing is finished from its point of least |t|, since it only
touches t = 0 at a multiple root or on a bound. Failing that, the other direction is followed.

Weak spots: the path through x₀ may be a closed loop, or run off to infinity or into a bound, without meeting a root.

Reference: N. de Villiers and D. Glasser, "A continuation method for nonlinear regression" (1981), for as many
equations as unknowns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import perturbed
from flowsheet.solvers.continuation.arclength import MAX_CORRECTION, Homotopy, HomotopyCorrector
from flowsheet.solvers.continuation.predictor_corrector import CurvePoint, CurveStep, follow_curve
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.corrector import Corrector, shrinks
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.driver import PERTURBATIONS, Iteration, Observer, Outcome, Solver, confirm_distant_root
from flowsheet.solvers.problem import Point, Problem, ShiftedProblem
from flowsheet.solvers.scaling import equilibrate

FIRST_HOMOTOPY_STEP, MIN_HOMOTOPY_STEP, MAX_HOMOTOPY_STEP = 0.05, 1e-9, 1.0
MAX_HOMOTOPY_POINTS = 500
# Each chord step must shrink by this factor, until one is this fraction of the step along the curve.
CHORD_CONTRACTION, CHORD_TOLERANCE, MAX_CHORD_STEPS = 0.6, 1e-4, 8
# The cosine of the sharpest turn in one step.
MIN_HOMOTOPY_COSINE = 0.85
# A kink turns the tangent however short the step is, so a step shorter than this may turn and stray much further.
KINK_STEP = 1e-4
# A path has run off to infinity when an unknown is this many times its nominal size.
DIVERGED_PATH = 1e12


class NewtonHomotopy(Homotopy):
    """The curve f(x) = t f(x₀). Lengths are relative: the root mean square of x by its scale, and t by its size or 1."""

    def __init__(self, problem: Problem, first_residual: Floats) -> None:
        shifted, self._first_residual = ShiftedProblem(problem), first_residual
        super().__init__(shifted, lambda t: shifted.shift_to(t * first_residual))

    def derivative(self, x: Floats, t: float) -> Floats:
        return -self._first_residual

    def scale_at(self, y: Floats) -> Floats:
        return np.append(broad_scale(self.problem, y[:-1]) * np.sqrt(len(y) - 1), max(abs(y[-1]), 1.0))

    def corrector(self, direction: Floats, length: float) -> Corrector:
        contracts, tol = partial(shrinks, factor=CHORD_CONTRACTION), CHORD_TOLERANCE * length
        return HomotopyCorrector(self, contracts=contracts, tol=tol, max_steps=MAX_CHORD_STEPS, chord=True)

    def points(self, x: Floats, direction: int) -> Iterator[tuple[CurvePoint, float]]:
        """The points and step lengths from x at t = 1, with t at first rising (1) or falling (−1), once round at most."""
        if (first := self.start_at(x, 1.0)) is None:
            return
        first = here = replace(first, tangent=direction * first.tangent)
        for there, length in follow_curve(
            first,
            self.arclength_step,
            self._accept,
            first=FIRST_HOMOTOPY_STEP,
            shortest=MIN_HOMOTOPY_STEP,
            longest=lambda _: MAX_HOMOTOPY_STEP,
        ):
            yield there, length
            if here is not first and self._closes_loop(first, here, there):
                return
            here = there

    def _accept(self, step: CurveStep[CurvePoint]) -> tuple[CurvePoint, float] | None:
        """The next step is sized so that its correction is about a third of the most that is allowed."""
        cosine = self.cosine(step)
        correction = self.distance(step.end.y - step.predicted, step.start.y) / step.length
        least_cosine, most_correction = (MIN_HOMOTOPY_COSINE, MAX_CORRECTION) if step.length > KINK_STEP else (0.05, 10)
        if not (abs(cosine) >= least_cosine and correction <= most_correction):
            return None
        onwards = CurvePoint(step.end.y, np.sign(cosine) * step.end.tangent)
        return onwards, 1 / min(max(3 * correction / MAX_CORRECTION, 0.5), 2.0)

    def _closes_loop(self, first: CurvePoint, here: CurvePoint, there: CurvePoint) -> bool:
        """Whether the step from here to there runs over the first point again, in the same direction."""
        scale = self.scale_at(first.y)
        chord, offset = (there.y - here.y) / scale, (first.y - here.y) / scale
        along = (offset @ chord) / (chord @ chord)
        same_way = chord @ (self.direction(first) / scale) > 0.8 * norm(chord)
        return bool(same_way and 0 < along <= 1 and norm(offset - along * chord) < 0.07 * norm(chord))


def continuation(problem: Problem, x0: Floats, tol: float, budget: Budget, observe: Observer | None = None) -> Outcome:
    """The `continuation` method: the first root that the homotopy from x0 leads to, in either direction."""
    start = _regular_start(problem, x0)
    if start is None:
        return Outcome(check_convergence(problem, x0, tol), "continuation", "an equation is undefined at the start")
    finisher = Solver("continuation", budget.limit(dogleg), tol, observe)
    failures = []
    for direction, fraction in ((-1, 0.5), (1, 0.8)):
        for x in _near_roots(problem, start, direction, budget.share(fraction), observe):
            outcome = confirm_distant_root(problem, finisher.solve(problem, x), tol)
            if outcome.converged:
                return outcome
            failures.append(outcome)
    return replace(failures[0], reason=f"{failures[0].convergence.reason}, and the path from the start meets no root")


def _regular_start(problem: Problem, x0: Floats) -> Point | None:
    """A path has no direction where J is singular, so it starts beside such a point, unless that is a root."""
    point = evaluate(problem, x0)
    if point.defined and not (point.f.any() and equilibrate(problem, point, problem.jacobian(point.x)).singular):
        return point
    return perturbed(problem, point.x, PERTURBATIONS[0]) or (point if point.defined else None)


def _near_roots(
    problem: Problem, start: Point, direction: int, budget: Budget, observe: Observer | None
) -> Iterator[Floats]:
    """The points to finish from: each crossing of t = 0, or else the nearest approach to it."""
    x, t = nearest, least = start.x, 1.0
    path = NewtonHomotopy(problem, start.f).points(x, direction) if start.f.any() else iter(())
    for point, length in islice(path, MAX_HOMOTOPY_POINTS):
        problem.work.iterations += 1
        if observe:
            observe(Iteration("continuation", problem.work.iterations, abs(point.t) * norm(start.f), length, length))
        if point.t == 0 or (point.t > 0) != (t > 0):
            yield x + t / (t - point.t) * (point.x - x) if point.t else point.x
            least = 0.0
        x, t = point.x, point.t
        # A turn may hide two roots. The one before the turn is on the side of the start, so finish from that side.
        if abs(t) < least and t * point.tangent[-1] <= 0:
            nearest, least = x, abs(t)
        if budget.spent or (np.abs(x) > DIVERGED_PATH * problem.nominal).any():
            break
    if least > 0 and (direction < 0 or least < 1):
        yield nearest
