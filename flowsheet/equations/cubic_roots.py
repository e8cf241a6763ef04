"""Real roots of z³ + a z² + b z + c, for cubic equations of state.

Each root has full relative precision, since a liquid's compressibility can be 1e-9. The highest root comes from the
closed form and the others from the remaining quadratic, and Newton steps polish each. The formulas are written twice:
for plain floats, and for arrays, where each branch becomes a choice.
"""

import math
from typing import Any

import numpy as np


def highest_root(a: float, b: float, c: float) -> float:
    if not abs(a) + abs(b) + abs(c) < 1e40:
        return math.nan
    q, r = (a * a - 3 * b) / 9, (2 * a * a * a - 9 * a * b + 27 * c) / 54
    if r * r < q * q * q:
        shifted = 2 * math.sqrt(q) * math.cos(math.acos(max(-1.0, min(1.0, -r / math.sqrt(q * q * q)))) / 3)
    else:
        u = -math.copysign(math.cbrt(abs(r) + math.sqrt(r * r - q * q * q)), r)
        shifted = u + q / u if u else 0.0
    return _polished(shifted - a / 3, a, b, c)


def lowest_root(a: float, b: float, c: float, floor: float) -> float:
    """The lowest real root above `floor`. Where there is no other such root, it is exactly the highest root."""
    highest = highest_root(a, b, c)
    product = -c / highest if highest else b
    total = (b - product) / highest if highest * highest > abs(product) else -a - highest
    discriminant = total * total - 4 * product
    if not discriminant > 0:
        return highest
    larger = (total + math.copysign(math.sqrt(discriminant), total)) / 2
    lower = [root for root in (larger, product / larger) if floor < root < highest]
    return _polished(min(lower), a, b, c) if lower else highest


def _polished(z: float, a: float, b: float, c: float) -> float:
    value = ((z + a) * z + b) * z + c
    for _ in range(3):
        derivative = (3 * z + 2 * a) * z + b
        better = z - value / derivative if derivative else z
        remaining = ((better + a) * better + b) * better + c
        if not abs(remaining) < abs(value):
            break
        z, value = better, remaining
    return z


# For fewer cubics than this, a loop on plain floats is quicker than NumPy.
MIN_ARRAY_SIZE = 48
_highest, _lowest = np.frompyfunc(highest_root, 3, 1), np.frompyfunc(lowest_root, 4, 1)


def highest_roots(a: Any, b: Any, c: Any) -> Any:
    if np.broadcast(a, b, c).size < MIN_ARRAY_SIZE:
        return np.asarray(_highest(a, b, c), float)
    with np.errstate(all="ignore"):
        q, r = (a * a - 3 * b) / 9, (2 * a * a * a - 9 * a * b + 27 * c) / 54
        cube = q * q * q
        of_three = 2 * np.sqrt(q) * np.cos(np.arccos(np.clip(-r / np.sqrt(cube), -1, 1)) / 3)
        u = -np.copysign(np.cbrt(np.abs(r) + np.sqrt(r * r - cube)), r)
        shifted = np.where(r * r < cube, of_three, np.where(u != 0, u + q / u, 0.0))
        return np.where(np.abs(a) + np.abs(b) + np.abs(c) < 1e40, _polished_arrays(shifted - a / 3, a, b, c), np.nan)


def lowest_roots(a: Any, b: Any, c: Any, floor: Any) -> Any:
    if np.broadcast(a, b, c).size < MIN_ARRAY_SIZE:
        return np.asarray(_lowest(a, b, c, floor), float)
    highest = highest_roots(a, b, c)
    with np.errstate(all="ignore"):
        product = np.where(highest != 0, -c / highest, b)
        total = np.where(highest * highest > np.abs(product), (b - product) / highest, -a - highest)
        discriminant = total * total - 4 * product
        larger = (total + np.copysign(np.sqrt(discriminant), total)) / 2
        lower = np.fmin(
            *(np.where((floor < root) & (root < highest), root, np.nan) for root in (larger, product / larger))
        )
        return np.where((discriminant > 0) & ~np.isnan(lower), _polished_arrays(lower, a, b, c), highest)


def _polished_arrays(z: Any, a: Any, b: Any, c: Any) -> Any:
    value = ((z + a) * z + b) * z + c
    for _ in range(3):
        better = z - value / ((3 * z + 2 * a) * z + b)
        remaining = ((better + a) * better + b) * better + c
        gains = np.abs(remaining) < np.abs(value)
        z, value = np.where(gains, better, z), np.where(gains, remaining, value)
    return z
