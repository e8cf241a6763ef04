"""What a `Jacobian` needs from the storage behind it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats

Response = Callable[[Floats], Floats]


def reciprocal(sizes: Floats) -> Floats:
    """Finite, positive factors that bring `sizes` to 1. A size of zero gets the factor 1."""
    return 1 / np.where(sizes > 0, np.minimum(np.maximum(sizes, 1e-300), 1e300), 1.0)


class Matrix(ABC):
    """A square matrix, unscaled, that keeps its factors once it has them."""

    size: int
    updates = 0
    """How many rank-one terms have been added since it was evaluated."""

    @abstractmethod
    def times(self, p: Floats, transposed: bool) -> Floats: ...

    @abstractmethod
    def absolute_times(self, d: Floats) -> Floats: ...

    @abstractmethod
    def hidden_response(self, p: Floats) -> Floats: ...

    @abstractmethod
    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        """NaN if the matrix is singular. The unknowns' `typical` sizes guide the choice of pivots."""

    @abstractmethod
    def regularised(
        self, rows: Floats, columns: Floats, damping: float, transposed: bool
    ) -> Callable[[Floats], Floats]: ...

    def estimate(self, b: Floats, typical: Floats) -> Floats:
        """The solution, without the checks of its accuracy that the storage may otherwise make."""
        return self.solve(b, False, typical)

    def borrow_factors(self, other: Matrix, roughly: bool) -> None:  # noqa: B027
        """Storage whose factors are cheap has nothing to gain."""
