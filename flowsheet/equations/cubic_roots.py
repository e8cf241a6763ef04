"""Real roots of z³ + a z² + b z + c, each to full relative precision: a liquid's compressibility can be 1e-9."""

import math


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
    """The lowest above `floor`. Where there is no other, exactly the highest."""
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
