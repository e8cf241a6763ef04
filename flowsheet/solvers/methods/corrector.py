"""The Newton corrector: full Newton steps from a point that is already near a root, or near a curve of roots.

Each step is Δy = −J⁻¹f(y), cut short at the bounds. There is no line search and no trust region, so the steps cross
the kinks, such as a phase boundary, at which a descent method stops. A contraction test on the lengths of the steps
gives up as soon as the start proves too far away.

On a curve there is one more unknown than equations, and the constraint row nᵀΔy = 0 makes the system square. It is
solved by block elimination, so a sparse J stays sparse: the step with one unknown held is moved along the tangent τ
until the constraint holds, Δy − τ (nᵀΔy)/(nᵀτ).

Weak spot: a short step is taken for convergence, which it is not beside a pole or a jump. An answer that is reported
must therefore still pass `check_convergence`.

Reference: P. Deuflhard, "Newton Methods for Nonlinear Problems" (2004), chapters 2 and 5.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.linearisation import Linearisation, broad_scale, evaluate
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.loop import Halt, iterate
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import equilibrate

# The scaled residual of a rough solution, which is good enough to start from or to refine.
ROUGH_TOLERANCE = 1e-7
# Newton's method squares the error, so after a step this short it is well within the rough tolerance.
ROUGH_STEP = math.sqrt(ROUGH_TOLERANCE) / 10
# A starting value is good enough after a step this short, and needs no step at all with a scaled residual this small.
START_STEP, EXACT_RESIDUAL = 5e-4, 1e-10
MAX_CORRECTOR_STEPS, MAX_DOGLEG_STEPS = 10, 40
# As multiples of the unknowns' scale: the longest of any step, and of a later step that must stay on its branch.
MAX_STEP_LENGTH, MAX_STEP_ON_BRANCH = 100, 0.1

# Given the lengths of the steps so far, a contraction test says whether the last of them is worth taking.
ContractionTest = Callable[[Sequence[float]], bool]


def is_finite(lengths: Sequence[float]) -> bool:
    return lengths[-1] < math.inf


def shrinks(lengths: Sequence[float], factor: float = 1.0) -> bool:
    """Each step must be shorter than `factor` times the one before."""
    return lengths[-1] < (factor * lengths[-2] if len(lengths) > 1 else math.inf)


def does_not_diverge(lengths: Sequence[float]) -> bool:
    """A step may grow, as it does across a kink, but not to three times the longer of the two before it."""
    return lengths[-1] < min(MAX_STEP_LENGTH, 3 * max(lengths[-3:-1]) if len(lengths) > 2 else math.inf)


def stays_on_branch(lengths: Sequence[float]) -> bool:
    """The steps must contract so quickly that they can only be leading to the nearest root."""
    return does_not_diverge(lengths) and (len(lengths) < 2 or bool(contracts_quickly(lengths[-1], lengths[-2])))


def contracts_quickly(length: Any, before: Any) -> Any:
    """Whether a step is short, and at most half of the one before. The lengths may be arrays, for a batch."""
    return length <= np.minimum(np.maximum(before / 2, ROUGH_TOLERANCE), MAX_STEP_ON_BRANCH)


class Corrector:
    """Newton's method on a problem. A subclass may change how a step is found, measured or taken.

    With `chord`, the first Jacobian serves for every step, and the steps are not counted as iterations.
    `step` is the last step, and `lengths` holds the lengths of all so far. On a curve, `tangent` is the last tangent.
    """

    step: Floats
    tangent: Floats

    def __init__(
        self,
        problem: Problem,
        contracts: ContractionTest = does_not_diverge,
        tol: float = ROUGH_STEP,
        max_steps: int = MAX_CORRECTOR_STEPS,
        *,
        chord: bool = False,
    ) -> None:
        self.problem = problem
        self.tol = tol
        self._contracts = contracts
        self._max_steps = max_steps
        self._chord = chord
        self.lengths: list[float] = []
        self._model: Linearisation | None = None

    def correct(self, y: Floats, normal: Floats | None = None) -> Floats | None:
        """A point close to a root, or None. On a curve, every step is at right angles to `normal`."""
        with np.errstate(all="ignore"):
            return next((each for each in self.iterates(y, normal) if self.has_converged(each)), None)

    def iterates(self, y: Floats, normal: Floats | None = None) -> Iterator[Floats]:
        """The point after each step, until the equations are undefined or the contraction test fails."""
        self.lengths, self._model = [], None
        for _ in range(self._max_steps):
            if (found := self.newton_step(y)) is None:
                return
            y, self.step = found
            if normal is not None:
                self.step = self.step - (normal @ self.step) / (normal @ self.tangent) * self.tangent
            self.lengths.append(self.length(y, self.step))
            if not self._contracts(self.lengths):
                return
            yield (y := self.advance(y, self.step))

    def newton_step(self, y: Floats) -> tuple[Floats, Floats] | None:
        """The nearest point inside the bounds and the step from there, or None if an equation is undefined."""
        point = evaluate(self.problem, y)
        if not point.defined:
            return None
        if self._model is None or not self._chord:
            self._model = equilibrate(self.problem, point, self.problem.jacobian(point.x))
            self.problem.work.iterations += not self._chord
        return point.x, self._model.correction(point.f)

    def length(self, y: Floats, step: Floats) -> float:
        return float(np.abs(step / broad_scale(self.problem, y)).max())

    def advance(self, y: Floats, step: Floats) -> Floats:
        return np.clip(y + kept_inside(self.problem, y, step), self.problem.lower, self.problem.upper)

    def has_converged(self, y: Floats) -> bool:
        """Whether the last step was within `tol`, and has left a small residual."""
        if self._model is None or self.lengths[-1] > self.tol:
            return False
        return bool(np.abs(self._model.rows * evaluate(self.problem, y).f).max() <= ROUGH_TOLERANCE)


def correct_blocks(
    problem: Problem, x: Floats, block_of: Ints, wanted: Flags, tol: float = START_STEP
) -> tuple[Floats, Flags]:
    """Newton steps on the `wanted` ones of some independent blocks, whose unknowns and equations come block by block.

    Returns the point, in which a block that has not converged keeps its start, and which blocks have converged.
    """
    start, firsts, going = x, np.flatnonzero(np.diff(block_of, prepend=-1)), wanted.copy()
    is_solved, lengths = np.zeros(len(wanted), bool), np.full((2, len(wanted)), np.inf)
    with np.errstate(all="ignore"):
        for _ in range(MAX_CORRECTOR_STEPS):
            point = evaluate(problem, x)
            going &= np.logical_and.reduceat(np.isfinite(point.f), firsts)
            if not going.any():
                break
            point = point._replace(f=np.where(going[block_of], point.f, 0.0))
            model = equilibrate(problem, point, problem.jacobian(point.x))
            # A start that is already a root stays, because a step could only add rounding error to it.
            is_root = going & (np.maximum.reduceat(np.abs(model.f), firsts) <= EXACT_RESIDUAL)
            is_solved, going = is_solved | is_root, going & ~is_root
            if not going.any():
                break
            problem.work.iterations += 1
            step = model.correction(point.f)
            length = np.maximum.reduceat(np.abs(step) / model.columns, firsts)
            # A step may grow, as it does across a kink, but not to three times the longer of the two before it.
            going &= length < 3 * lengths.max(axis=0)
            x = np.where(going[block_of], point.x + kept_inside(problem, point.x, step), point.x)
            x = np.where((going | is_solved)[block_of], np.clip(x, problem.lower, problem.upper), start)
            is_short = going & (length <= tol) & (np.maximum.reduceat(np.abs(model.f), firsts) <= tol)
            is_solved, going, lengths = is_solved | is_short, going & ~is_short, np.array([lengths[1], length])
            if not going.any():
                break
    return np.where(is_solved[block_of], x, start), is_solved


def rough_dogleg(problem: Problem, start: Floats, max_steps: int = MAX_DOGLEG_STEPS) -> Floats | None:
    """A rough solution by the dogleg method, or None. It serves where the start is too far away for the corrector."""
    with np.errstate(all="ignore"):
        point = evaluate(problem, start)
        for event in islice(iterate(problem, point, dogleg(problem)), max_steps) if point.defined else ():
            model = event.model if isinstance(event, Halt) else event.trial.model
            move = model.correction(event.point.f)
            is_close = (np.abs(move) <= ROUGH_TOLERANCE * broad_scale(problem, event.point.x)).all()
            if is_close and np.abs(model.rows * event.point.f).max() <= ROUGH_TOLERANCE:
                return evaluate(problem, event.point.x + move).x
    return None
