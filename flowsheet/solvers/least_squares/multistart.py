"""Seeded starting values, spread in proportion to the ones given."""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.objective import FitPoint, SumOfSquares

# Decades to either side, in turn: most guesses are within a factor of ten, and a few are far out.
SPREAD_DECADES = (1.0, 0.5, 1.0, 2.0, 1.0, 0.5, 1.0, 4.0)


class StartSampler:
    """Starts for the parameters in `varied`, each the best of a few draws."""

    def __init__(self, objective: SumOfSquares, start: Floats, varied: Flags, draws: int) -> None:
        self.objective, self.start, self.varied, self.draws = objective, start, varied, draws
        self.random = np.random.default_rng(1981)
        self.count = 0

    def independent(self) -> FitPoint:
        """A start drawn round the user's own, whatever the fits so far have found."""
        spread = SPREAD_DECADES[self.count % len(SPREAD_DECADES)]
        flips = 0.3 if self.count % 3 == 2 else 0.0
        # The best of many draws tends to one basin, so every other start has few.
        draws = self.draws if self.count % 2 == 0 else min(self.draws, 2)
        self.count += 1
        return self._best([self._draw(self.start, self.varied, spread, flips) for _ in range(draws)])

    def near(self, best: Floats) -> FitPoint:
        """The best fit with a few parameters drawn again, as when one peak of several is misplaced."""
        chosen = np.zeros(len(best), dtype=bool)
        chosen[self.random.choice(np.flatnonzero(self.varied), size=self.random.integers(1, 4))] = True
        centre = np.where(chosen, self.start, best) if self.random.random() < 0.6 else best
        return self._best([self._draw(centre, chosen, 1.0, 0.05) for _ in range(self.draws)])

    def _best(self, draws: list[Floats]) -> FitPoint:
        return min(map(self.objective.at, draws), key=lambda point: point.rss)

    def _draw(self, centre: Floats, chosen: Flags, spread: float, flips: float) -> Floats:
        lower, upper, size = self.objective.lower, self.objective.upper, len(centre)
        signs = np.where(self.random.random(size) < np.where(centre == 0, 0.5, flips), -1.0, 1.0)
        x = signs * np.where(centre == 0, 1.0, centre) * 10 ** self.random.uniform(-spread, spread, size)
        # Clipping would pile the draws up on the bounds.
        share = self.random.random(size)
        edge = self.objective.clip(x)
        inside = np.where(np.isfinite(upper - lower), lower + share * (upper - lower), edge + share * (edge - x))
        return np.where(chosen, np.where(edge == x, x, inside), centre)
