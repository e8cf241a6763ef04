"""A rough solution of A x = b from the factors of another matrix, by generalised conjugate residuals.

It takes about as many steps as there are directions in which the two matrices differ much.

Reference: Eisenstat, Elman and Schultz, "Variational iterative methods for nonsymmetric systems of linear equations".
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.solvers.problem import Vector

# A Newton step that leaves this fraction of the linear residual is as good as the exact one, until the very last.
REDUCTION = 1e-4
MOST_STEPS = 10


def rough_solution(
    times: Callable[[Vector], Vector], guide: Callable[[Vector], Vector], b: Vector, weights: Vector
) -> Vector | None:
    """`guide` solves with the other matrix, and `weights` balance the rows. None if that is too slow a way."""
    solution, left = np.zeros(len(b)), weights * b
    first = np.linalg.norm(left)
    earlier: list[tuple[Vector, Vector]] = []
    for count in range(1, MOST_STEPS + 1):
        direction = guide(left / weights)
        image = weights * times(direction)
        for old_direction, old_image in earlier:
            overlap = old_image @ image
            direction, image = direction - overlap * old_direction, image - overlap * old_image
        length = np.linalg.norm(image)
        direction, image = direction / length, image / length
        earlier.append((direction, image))
        share = image @ left
        solution, left = solution + share * direction, left - share * image
        fraction = np.linalg.norm(left) / first
        if fraction <= REDUCTION:
            return solution
        # The first two steps may be slow; after that it must keep the pace that arrives in time.
        if not fraction <= REDUCTION ** ((count - 2) / (MOST_STEPS - 2)):
            break
    return None
