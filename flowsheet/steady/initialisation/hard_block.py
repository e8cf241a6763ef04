"""The other ways to solve a block on which Newton's method has failed. Each leaves a root in the values, or what was there."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.methods.corrector import correct_blocks, rough_dogleg
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.initialisation.continuation import Continuation, HeldFamily, continue_in_ramp
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.naming import listed

MAX_DOGLEG_STEPS = 20


class HardBlock:
    def __init__(self, shared: InitialisationState, problem: BlockProblem, reads_ramp: bool) -> None:
        self._shared, self._problem, self._reads_ramp = shared, problem, reads_ramp
        self._unknowns = problem.block.unknowns
        self._unit = listed(shared.units_of(self._unknowns))

    def _try(self, method: str, run: Callable[[], bool]) -> bool:
        self._problem.forget_point()
        return self._shared.fall_back(self._unit, method, self._problem, run)

    def from_here(self) -> bool:
        return self._try("dogleg", self._dogleg) or self._try("continuation", self._newton_homotopy)

    def across_jump(self) -> bool:
        """From beside a jump in an equation, such as that in the enthalpy of a binary where it has three phases."""
        return self._try("dogleg", self._dogleg)

    def fall_back(self, is_simplified: bool) -> bool:
        """`is_simplified` says that the values are a root with `ramp` at 0."""
        if self._reads_ramp and not is_simplified:
            self._shared.set_ramp(0)
            is_simplified = self._try("dogleg", self._dogleg)
            self._shared.set_ramp(1)
            if is_simplified and self._shared.attempt(self._unit, "homotopy", self._problem, self._jump):
                return True
        continuation = self._in_ramp if is_simplified else self._newton_homotopy
        return self._try("dogleg", self._dogleg) or self._try("continuation", continuation)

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

    def _in_ramp(self) -> bool:
        """Where the curve ends short, as it does where a root jumps, the dogleg method starts from its end."""
        self._shared.set_ramp(0)
        has_arrived = continue_in_ramp(self._shared, self._problem)
        self._shared.set_ramp(1)
        return has_arrived or self._dogleg()

    def _newton_homotopy(self) -> bool:
        start, none = self._here, self._unknowns[:0]
        family = HeldFamily(self._shared, self._problem, none, none)
        return Continuation(family, None, shifted=True).descend() or self._kept(start, None)
