"""The formulas of `cubic` for arrays, with each branch as a choice."""

from typing import Any

import numpy as np

from flowsheet.equations import cubic_roots as cubic

# For fewer, a loop on plain floats is quicker.
FEWEST = 48
_highest, _lowest = np.frompyfunc(cubic.highest_root, 3, 1), np.frompyfunc(cubic.lowest_root, 4, 1)


def highest_roots(a: Any, b: Any, c: Any) -> Any:
    if np.broadcast(a, b, c).size < FEWEST:
        return np.asarray(_highest(a, b, c), float)
    with np.errstate(all="ignore"):
        q, r = (a * a - 3 * b) / 9, (2 * a * a * a - 9 * a * b + 27 * c) / 54
        cube = q * q * q
        of_three = 2 * np.sqrt(q) * np.cos(np.arccos(np.clip(-r / np.sqrt(cube), -1, 1)) / 3)
        u = -np.copysign(np.cbrt(np.abs(r) + np.sqrt(r * r - cube)), r)
        shifted = np.where(r * r < cube, of_three, np.where(u != 0, u + q / u, 0.0))
        return np.where(np.abs(a) + np.abs(b) + np.abs(c) < 1e40, _polished(shifted - a / 3, a, b, c), np.nan)


def lowest_roots(a: Any, b: Any, c: Any, floor: Any) -> Any:
    if np.broadcast(a, b, c).size < FEWEST:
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
        return np.where((discriminant > 0) & ~np.isnan(lower), _polished(lower, a, b, c), highest)


def _polished(z: Any, a: Any, b: Any, c: Any) -> Any:
    value = ((z + a) * z + b) * z + c
    for _ in range(3):
        better = z - value / ((3 * z + 2 * a) * z + b)
        remaining = ((better + a) * better + b) * better + c
        gains = np.abs(remaining) < np.abs(value)
        z, value = np.where(gains, better, z), np.where(gains, remaining, value)
    return z
