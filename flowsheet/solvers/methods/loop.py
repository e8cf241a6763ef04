"""The iteration loop of the safeguarded methods, and the parts that a method puts into it.

A method is a step, a rule that accepts it and sets the radius, a source of Jacobians and a scaling. The loop knows
when to give up, but not when it has succeeded: it yields every point that it accepts, and its caller tests them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import Linearisation, evaluate, norm
from flowsheet.solvers.problem import JacobianSource, Point, Problem

MAX_ITERATIONS = 400
MAX_REJECTIONS = 40
# A run has stalled when this many steps together leave this fraction of the residual, unless they are gaining pace.
STALL_STEPS, STALL_FRACTION = 20, 0.95


class Trial(NamedTuple):
    """A step that has been tried. `move` and `f` are scaled; `full` says that the radius did not shorten it."""

    model: Linearisation
    move: Floats
    f: Floats
    full: bool

    def simplified_correction(self) -> Floats:
        """The scaled Newton step from the point tried, with the Jacobian of the point before."""
        return self.model.correction(self.f / self.model.rows) / self.model.columns


class Step(Protocol):
    """The steps from one point. It is costly to make, once for each point, and cheap to ask for each radius."""

    def within(self, radius: float) -> tuple[Floats, bool]:
        """The point to try, and whether the radius left the step its full length."""

    def at_minimum(self, radius: float) -> bool:
        """Whether the residual is at a local minimum, so that no step is worth trying."""


class AcceptanceRule(Protocol):
    """Accepts or refuses a trial step, and sets the trust radius."""

    @property
    def first_radius(self) -> float: ...

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        """Whether to accept the trial, and the next radius."""


class ExactJacobians:
    """Evaluates the Jacobian at every point, and offers it the factors of the one before."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._last: Jacobian | None = None

    def at(self, point: Point) -> Jacobian:
        jacobian = self._problem.jacobian(point.x)
        if self._last:
            jacobian.borrow_factors(self._last, roughly=True)
        self._last = jacobian
        return jacobian

    def refresh(self) -> bool:
        return False


@dataclass(frozen=True)
class Method:
    """The parts for one run. The source may remember earlier points."""

    step: Callable[[Problem, Linearisation], Step]
    rule: AcceptanceRule
    source: JacobianSource
    scaling: Callable[[Problem, Point, Jacobian], Linearisation]


class Advance(NamedTuple):
    """An accepted step: the new point, the trial that led there, and the next radius."""

    point: Point
    trial: Trial
    radius: float


class Halt(NamedTuple):
    """The end of a run that has given up: its last point, its last linear model, and why."""

    point: Point
    model: Linearisation
    reason: str


class _Refusal(Enum):
    STALE = auto()
    NO_STEP = auto()


def iterate(problem: Problem, point: Point, method: Method) -> Generator[Advance | Halt]:
    """Each accepted step from a point where f is defined, and last the reason for giving up."""
    radius = trusted_radius = method.rule.first_radius
    reductions: deque[float] = deque(maxlen=STALL_STEPS)
    reason = f"no root was reached in {MAX_ITERATIONS} iterations"
    for _ in range(MAX_ITERATIONS):
        model = method.scaling(problem, point, method.source.at(point))
        advance = _search(problem, model, method, radius, method.source.refresh)
        if advance is _Refusal.STALE:
            # What the radius has lost since the last refresh may be the fault of stale Jacobians alone.
            model = method.scaling(problem, point, method.source.at(point))
            advance = _search(problem, model, method, max(radius, trusted_radius), lambda: False)
            if isinstance(advance, Advance):
                trusted_radius = advance.radius
        if not isinstance(advance, Advance):
            reason = "no step reduces the residual any further"
            break
        point, trial, radius = advance
        problem.work.iterations += 1
        yield advance
        reductions.append(norm(trial.f) / max(norm(model.f), 1e-300))
        if _stalled(reductions) and not method.source.refresh():
            reason = "the residual has stopped falling"
            break
    yield Halt(point, model, reason)


def _stalled(reductions: deque[float]) -> bool:
    if len(reductions) < STALL_STEPS or np.prod(reductions) <= STALL_FRACTION:
        return False
    earlier, later = np.abs(1 - np.array(reductions)).reshape(2, -1).sum(axis=1)
    return not later > 10 * earlier


def _search(
    problem: Problem, model: Linearisation, method: Method, radius: float, refresh: Callable[[], bool]
) -> Advance | _Refusal:
    """Shortens the step until it is accepted. A stale Jacobian gets one trial, since its direction may be wrong."""
    step = method.step(problem, model)
    for _ in range(0 if step.at_minimum(radius) else MAX_REJECTIONS):
        x, full = step.within(radius)
        if (x == model.point.x).all():
            break
        point = evaluate(problem, x)
        trial = Trial(model, (point.x - model.point.x) / model.columns, model.rows * point.f, full)
        accepted, radius = method.rule.review(trial, radius)
        if accepted:
            return Advance(point, trial, radius)
        if refresh():
            return _Refusal.STALE
    return _Refusal.STALE if refresh() else _Refusal.NO_STEP
