"""Files with no loops, as another program might write them. Each is built around a root, so its answer is known.

Usage: python benchmarks/flat_files.py STYLE EQUATIONS > flat.fs
"""

import math
import random
import sys
from collections.abc import Callable
from typing import NamedTuple


class Flat(NamedTuple):
    text: str
    answers: dict[str, float]


class Term(NamedTuple):
    """Its text, and its value at the root."""

    text: str
    value: float


_FORMS: list[tuple[str, Callable[[float, float], float]]] = [
    ("({} + {})", lambda a, b: a + b),
    ("({} - {})", lambda a, b: a - b),
    ("{}*{}", lambda a, b: a * b),
    ("sin({})*{}", lambda a, b: math.sin(a) * b),
    ("{}/(2 + ({})^2)", lambda a, b: a / (2 + b**2)),
    ("tanh({} + {})", lambda a, b: math.tanh(a + b)),
    ("exp(-({})^2)*{}", lambda a, b: math.exp(-(a**2)) * b),
    ("sqrt(1 + ({})^2 + ({})^2)", lambda a, b: math.sqrt(1 + a**2 + b**2)),
]


def banded(count: int) -> Flat:
    """One shape of equation, and one block."""
    x = _unknowns(count)

    def left(k: int) -> Term:
        before, here, after = x[k - 1], x[k], x[(k + 1) % count]
        text = f"4*{here.text} + exp({here.text}) - {before.text}*{after.text}"
        return Term(text, 4 * here.value + math.exp(here.value) - before.value * after.value)

    return _file(x, left)


def varied(count: int) -> Flat:
    """Random expressions, so that there are thousands of shapes."""
    x, draw = _unknowns(count), random.Random(0)

    def term(k: int, depth: int) -> Term:
        if depth == 0:
            number = round(draw.uniform(0.5, 2), 3)
            return draw.choice([x[k], x[max(0, k - draw.randint(1, 8))], Term(str(number), number)])
        (form, value), a, b = draw.choice(_FORMS), term(k, depth - 1), term(k, draw.randrange(depth))
        return Term(form.format(a.text, b.text), value(a.value, b.value))

    def left(k: int) -> Term:
        rest = term(k, draw.randint(1, 3))
        return Term(f"{x[k].text} + 0.01*{rest.text}", x[k].value + 0.01 * rest.value)

    return _file(x, left)


def long(count: int) -> Flat:
    """Thirteen terms to a line."""
    x, draw = _unknowns(count), random.Random(0)

    def left(k: int) -> Term:
        terms = [(round(draw.uniform(0, 0.2), 4), x[(k + j) % count], draw.randint(1, 3)) for j in range(1, 13)]
        text = " + ".join(f"{weight}*{other.text}^{power}" for weight, other, power in terms)
        value = sum(weight * other.value**power for weight, other, power in terms)
        return Term(f"20*{x[k].text} + {text}", 20 * x[k].value + value)

    return _file(x, left)


def units(count: int) -> Flat:
    """A pipe that cools, with units of measure, bounds, labels and comments."""
    lines = ["param flow = 7.2 [t/h], cp = 4.18 [kJ/(kg*K)], T0 = 90 [degC], air = 20 [degC]"]
    excess, lengths = 70.0, count // 2
    for k in range(1, lengths + 1):
        conductance = 1 + k % 9
        excess /= 1 + conductance / (2 * 4180)
        lines += [
            f"param UA{k} = {conductance} [W/K]  # the wall of length {k}",
            f"var T{k} ~ 50 [degC] in 0 [degC]..100 [degC], Q{k} ~ 0.1 [kW]",
            f"energy{k}: flow * cp * (T{k - 1} - T{k}) = Q{k}",
            f"loss{k}: Q{k} = UA{k} * (T{k} - air)",
        ]
    return Flat("\n".join(lines) + "\n", {f"T{lengths}": 293.15 + excess})


def _unknowns(count: int) -> list[Term]:
    return [Term(f"x{k}", 1 + 0.3 * math.sin(k)) for k in range(count)]


def _file(x: list[Term], left: Callable[[int], Term]) -> Flat:
    lines = [f"var {one.text} ~ 1" for one in x] + ["{} = {!r}".format(*left(k)) for k in range(len(x))]
    return Flat("\n".join(lines) + "\n", dict((x[len(x) // 2], x[-1])))


STYLES = {style.__name__: style for style in (banded, varied, long, units)}

if __name__ == "__main__":
    print(STYLES[sys.argv[1]](int(sys.argv[2])).text, end="")
