"""A rough solution of A x = b from the factors of another matrix, by generalised conjugate residuals.

It takes about as many steps as there are directions in which the two matrices differ much. It keeps those directions,
so later solutions take fewer.

Reference: Eisenstat, Elman and Schultz, "Variational iterative methods for nonsymmetric systems of linear equations".
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats

# A Newton step that leaves this fraction of the linear residual is as good as the exact one, until the very last.
GCR_REDUCTION = 1e-3
MAX_GCR_STEPS = 10


class Gcr:
    """`times` multiplies by A, `precondition` solves with the other matrix, and `weights` balance the rows."""

    def __init__(
        self, times: Callable[[Floats], Floats], precondition: Callable[[Floats], Floats], weights: Floats
    ) -> None:
        self._times, self._precondition, self._weights = times, precondition, weights
        # Directions, with their weighted images, which are orthonormal.
        self._known: deque[tuple[Floats, Floats]] = deque(maxlen=MAX_GCR_STEPS)

    def solve(self, b: Floats) -> Floats | None:
        """None if the iteration converges too slowly to be worth going on with."""
        solution, left = np.zeros(len(b)), self._weights * b
        first, unused = np.linalg.norm(left), list(self._known)
        for count in range(MAX_GCR_STEPS + 1):
            for direction, image in unused:
                share = image @ left
                solution, left = solution + share * direction, left - share * image
            if (length := np.linalg.norm(left)) <= GCR_REDUCTION * first:
                return solution
            # The first two steps may be slow; after that it must keep the pace that arrives in time.
            if not length <= first * GCR_REDUCTION ** ((count - 2) / (MAX_GCR_STEPS - 2)):
                break
            unused = [self._new_direction(left)]
        return None

    def _new_direction(self, left: Floats) -> tuple[Floats, Floats]:
        direction = self._precondition(left / self._weights)
        image = self._weights * self._times(direction)
        for old_direction, old_image in self._known:
            overlap = old_image @ image
            direction, image = direction - overlap * old_direction, image - overlap * old_image
        length = np.linalg.norm(image)
        self._known.append((direction / length, image / length))
        return self._known[-1]
