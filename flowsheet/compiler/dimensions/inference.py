"""Dimensions, inferred where they are not declared.

A dimension is a product of powers of base dimensions (keys below zero) and of unknown ones (the other keys). Making two
equal is a linear equation in the exponents, solved as it arrives. None fits any dimension, as a bare zero does.
"""

from flowsheet.diagnostics import Span
from flowsheet.language.units import DIMENSIONLESS, Dimension, describe

Powers = dict[int, float]
PLAIN: Powers = {}
_NEGLIGIBLE = 1e-6


def powers_of(dimension: Dimension) -> Powers:
    return {-1 - k: power for k, power in enumerate(dimension) if power}


def times(left: Powers | None, right: Powers | None, exponent: float = 1) -> Powers | None:
    """left * right^exponent"""
    return None if left is None or right is None else _times(left, right, exponent)


def _times(left: Powers, right: Powers, exponent: float) -> Powers:
    if not right:
        return left
    product = dict(left)
    for key, power in right.items():
        total = product.pop(key, 0.0) + exponent * power
        if abs(total) > _NEGLIGIBLE:
            product[key] = total
    return product


class Inference:
    """Solves for the unknown dimensions, one equation between dimensions at a time."""

    def __init__(self) -> None:
        self._count = 0
        # Set when expressions that have already been checked are read again.
        self.is_off = False
        self._solved: dict[int, Powers] = {}
        self._reasons: dict[int, Span] = {}

    def unknown(self) -> Powers:
        self._count += 1
        return {self._count: 1.0}

    def equate(self, left: Powers | None, right: Powers | None, span: Span) -> bool:
        """Makes two dimensions equal, unless that contradicts what is already known."""
        if left is None or right is None or left == right or self.is_off:
            return True
        ratio = self._substituted(_times(left, right, -1))
        key = max(ratio, default=0)
        if key > 0:
            power = ratio.pop(key)
            self._solved[key], self._reasons[key] = _times(PLAIN, ratio, -1 / power), span
        return key >= 0

    def settled(self, powers: Powers | None) -> Dimension | None:
        """The dimension, if the equations so far decide it."""
        known = None if powers is None else self._substituted(powers)
        if known is None or max(known, default=0) > 0:
            return None
        return tuple(round(known.get(-1 - k, 0.0), 9) for k in range(len(DIMENSIONLESS)))

    def describe(self, powers: Powers | None) -> str:
        known = self._substituted(powers or PLAIN)
        dimension = self.settled({key: power for key, power in known.items() if key < 0})
        assert dimension is not None
        return describe(dimension) + (" times an undecided dimension" if max(known, default=0) > 0 else "")

    def reasons(self, powers: Powers | None) -> list[Span]:
        """The places from which the dimension was inferred."""
        return [self._reasons[key] for key in powers or PLAIN if key in self._reasons]

    def _substituted(self, powers: Powers) -> Powers:
        result = {key: power for key, power in powers.items() if key not in self._solved}
        for key, power in powers.items():
            if key in self._solved:
                self._solved[key] = self._substituted(self._solved[key])
                result = _times(result, self._solved[key], power)
        return result
