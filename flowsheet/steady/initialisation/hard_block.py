"""The other ways to solve a block on which Newton's method has failed. Each leaves a root in the values, or what was there."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.linalg.jacobian import LARGEST_DENSE_SIZE
from flowsheet.solvers.methods.corrector import ROUGH_TOLERANCE, correct_blocks, rough_dogleg
from flowsheet.solvers.methods.driver import Solver
from flowsheet.solvers.methods.pseudo_transient import pseudo_transient
from flowsheet.solvers.scaling import linearise
from flowsheet.solvers.solve import solve
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.initialisation.continuation import Continuation, HeldFamily, continue_in_ramp
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.naming import listed

MAX_DOGLEG_STEPS, AUTO_EFFORT = 20, 0.1
MAX_FLASHES = 14
# As factors on the temperature: the longest step between flashes, and the first where nothing says which way to go.
LONGEST_MOVE, FIRST_PROBE = 1.3, 1.04
# Newton's method is tried, at most so often, once the temperature is known to this fraction.
MAX_NEWTON_TRIES, CLOSE = 3, 0.01


class HardBlock:
    def __init__(self, shared: InitialisationState, problem: BlockProblem, reads_ramp: bool) -> None:
        self._shared, self._problem, self._reads_ramp = shared, problem, reads_ramp
        self._unknowns = problem.block.unknowns
        self._unit = listed(shared.units_of(self._unknowns))

    def _try(self, method: str, run: Callable[[], bool]) -> bool:
        self._problem.forget_point()
        return self._shared.fall_back(self._unit, method, self._problem, run)

    def flash(self) -> bool:
        return bool(self._is_flashed.any()) and self._shared.attempt(self._unit, "flash", self._problem, self._flash)

    def from_here(self) -> bool:
        return self._try("dogleg", self._dogleg) or self._try("continuation", self._newton_homotopy)

    def fall_back(self, is_simplified: bool) -> bool:
        """`is_simplified` says that the values are a root with `ramp` at 0."""
        if self._reads_ramp and not is_simplified:
            self._shared.set_ramp(0)
            is_simplified = self._try("dogleg", self._dogleg) or self._try("auto", self._auto)
            self._shared.set_ramp(1)
            if is_simplified and self._shared.attempt(self._unit, "homotopy", self._problem, self._jump):
                return True
        return (
            self._try("dogleg", self._dogleg)
            or self._try("continuation", self._in_ramp if is_simplified else self._newton_homotopy)
            or (len(self._unknowns) <= LARGEST_DENSE_SIZE and self._try("pseudo-transient", self._pseudo_transient))
            or self._try("auto", self._auto)
        )

    @property
    def _here(self) -> Floats:
        return self._shared.values[self._unknowns]

    def _kept(self, start: Floats, root: Floats | None) -> bool:
        self._shared.values[self._unknowns] = start if root is None else root
        return root is not None

    def _jump(self) -> bool:
        start, one = self._here, np.ones(1, bool)
        x, is_solved = correct_blocks(self._problem, start, np.zeros(len(start), np.intp), one)
        return self._kept(start, x if is_solved[0] else None)

    def _dogleg(self) -> bool:
        return self._kept(start := self._here, rough_dogleg(self._problem, start, MAX_DOGLEG_STEPS))

    @cached_property
    def _is_flashed(self) -> Flags:
        """The unknowns that their own model guesses from its others, or retries, as a stream does its phases."""
        start, names, unknowns = self._shared.system.start, self._shared.system.names, self._unknowns
        is_own = start.guesses_itself[unknowns] & self._reads_ramp
        guessing = {names.instance_of(slot) for slot in unknowns[is_own & start.has_retry(unknowns)].tolist()}
        retried = np.flatnonzero(start.has_retry(unknowns))
        is_own[retried] |= np.array([names.instance_of(slot) in guessing for slot in unknowns[retried].tolist()], bool)
        return is_own

    @property
    def is_stream(self) -> bool:
        """Whether a flash leaves at most one unknown, so that it says all but surely whether there is a root."""
        return bool(self._is_flashed.any() and np.count_nonzero(~self._is_flashed) <= 1)

    def _flash(self) -> bool:
        """Newton steps from the guesses that the models make at `ramp` = 1, which for a stream are its stable phases."""
        start = self._here
        if self.is_stream and not self._is_flashed.all() and start[~self._is_flashed][0] > 0:
            return self._bracket(int(np.argmin(self._is_flashed))) or self._kept(start, None)
        self._shared.retry(self._unknowns[self._is_flashed])
        return self._jump() or self._kept(start, None)

    def _bracket(self, k: int) -> bool:
        """Safeguarded Newton steps in one unknown, such as the temperature at a given enthalpy, with a flash at each."""
        shared, problem, first = self._shared, self._problem, self._here[k]
        # The last value at which the one equation that is left was out on either side.
        sides: dict[bool, float] = {}
        equation, tries = None, MAX_NEWTON_TRIES
        for count in range(MAX_FLASHES):
            shared.retry(self._unknowns[self._is_flashed])
            problem.forget_point()
            problem.work.iterations += 1
            with np.errstate(all="ignore"):
                if (model := linearise(problem, self._here)) is None:
                    return False
                value, newton = self._here[k], np.nan if model.singular else model.columns[k] * model.newton[k]
            equation = int(np.argmax(np.abs(model.f))) if equation is None else equation
            sides[bool(model.f[equation] > 0)] = value
            low, high = sorted(sides.values()) if len(sides) == 2 else (0.0, np.inf)
            if tries and np.fmin(abs(newton), high - low) < CLOSE * value:
                if self._jump():
                    return True
                tries -= 1
            wanted = np.clip(value + newton, value / LONGEST_MOVE, value * LONGEST_MOVE)
            probe = first * FIRST_PROBE ** ((-1) ** count * (count // 2 + 1) ** 2)
            shared.values[self._unknowns[k]] = wanted if low < wanted < high else (low + high) / 2 if low else probe
        # The equation may jump across zero, as the enthalpy of a binary does where it has three phases.
        return self._jump() or (len(sides) == 2 and self._dogleg())

    def _in_ramp(self) -> bool:
        """Where the curve ends short, as it does where a root jumps, the later fall-backs start from its end."""
        self._shared.set_ramp(0)
        has_arrived = continue_in_ramp(self._shared, self._problem)
        self._shared.set_ramp(1)
        return has_arrived or self._dogleg()

    def _newton_homotopy(self) -> bool:
        start, none = self._here, self._unknowns[:0]
        family = HeldFamily(self._shared, self._problem, none, none)
        return Continuation(family, None, shifted=True).descend() or self._kept(start, None)

    def _pseudo_transient(self) -> bool:
        problem, start = self._problem, self._here
        if not np.isfinite(problem.residual(start)).all():
            return False
        outcome = Solver("", partial(pseudo_transient, start=start), ROUGH_TOLERANCE, None).solve(problem, start)
        return self._kept(start, outcome.x if outcome.converged else None)

    def _auto(self) -> bool:
        outcome = solve(self._problem, start := self._here, "auto", ROUGH_TOLERANCE, effort=AUTO_EFFORT)
        return self._kept(start, outcome.x if outcome.converged else None)
