"""The functions that templates are made of: on arrays, on plain floats, and their derivatives.

Both numeric forms give NaN where a function is undefined, or the plain one raises. A condition is a number:
1, 0, or NaN where it cannot be told.
"""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from flowsheet.equations.cubic_roots import highest_root, highest_roots, lowest_root, lowest_roots

Numeric = Callable[..., Any]


class Operation(NamedTuple):
    """`derivatives(m, *arguments)` gives the partial derivatives, with its functions taken from the namespace `m`."""

    arity: int
    vector: Numeric
    scalar: Numeric
    derivatives: Callable[..., tuple[Any, ...]] | None = None


def _comparison(holds: Numeric) -> Operation:
    return Operation(
        2,
        lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b)),
        lambda a, b: float(holds(a, b)) if a == a and b == b else math.nan,
    )


def _on_floats(vector: Numeric) -> Numeric:
    def scalar(*arguments: float) -> float:
        with np.errstate(all="ignore"):
            return float(vector(*map(np.float64, arguments)))

    return scalar


def _erf(a: Any) -> Any:
    from scipy.special import erf

    return erf(a)


# Below this relative gap the logarithmic mean's closed form loses more than its series does.
_SERIES_GAP = 1e-2


def _gap_series(gap: Any) -> Any:
    """gap / atanh(gap)"""
    square = gap * gap
    return 1 - square * (1 / 3 + square * (4 / 45 + square * 44 / 945))


def _lmtd(a: Any, b: Any) -> Any:
    gap = np.where(a == b, 0.0, np.divide(a - b, a + b))
    apart = np.where((a == 0) | (b == 0), 0.0, (a - b) / np.log(np.divide(a, b)))
    return np.where(np.abs(gap) < _SERIES_GAP, (a + b) / 2 * _gap_series(gap), apart)


def _lmtd_derivative(a: Any, b: Any) -> Any:
    gap = np.where(a == b, 0.0, np.divide(a - b, a + b))
    square = gap * gap
    close = _gap_series(gap) / 2 - gap * (1 - gap) / 2 * (2 / 3 + square * (16 / 45 + square * 88 / 315))
    mean = _lmtd(a, b)
    return np.where(np.abs(gap) < _SERIES_GAP, close, mean / (a - b) * (1 - mean / a))


def _quotient(a: Any, b: Any) -> Any:
    # A count has less overhead than `all`, which is quicker on a long array.
    has_zero = np.count_nonzero(b) < b.size if b.size < 1000 else not b.all()
    return a / (np.where(b == 0, np.nan, b) if has_zero else b)


def _mid(a: Any, b: Any, c: Any) -> Any:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _scalar_mid(a: float, b: float, c: float) -> float:
    return sorted((a, b, c))[1] if a == a and b == b and c == c else math.nan


def _mid_derivatives(m: Any, a: Any, b: Any, c: Any) -> tuple[Any, ...]:
    first, second = m.eq(m.mid(a, b, c), a), m.eq(m.mid(a, b, c), b)
    return first, (1 - first) * second, (1 - first) * (1 - second)


def _share(m: Any, a: Any, b: Any) -> Any:
    """The derivative of min(a, b) by a.

    A tie gives each a half, since otherwise x = min(x, y) would have no derivative at its root.
    """
    return (m.le(a, b) + m.lt(a, b)) / 2


def _root_derivatives(root: Any, a: Any, b: Any) -> tuple[Any, ...]:
    last = -1 / ((3 * root + 2 * a) * root + b)
    return root**2 * last, root * last, last


OPERATIONS: dict[str, Operation] = {
    "exp": Operation(1, np.exp, math.exp, lambda m, a: (m.exp(a),)),
    "log": Operation(1, np.log, math.log, lambda m, a: (1 / a,)),
    "log10": Operation(1, np.log10, math.log10, lambda m, a: (1 / math.log(10) / a,)),
    "sqrt": Operation(1, np.sqrt, math.sqrt, lambda m, a: (1 / m.sqrt(a) / 2,)),
    "sin": Operation(1, np.sin, math.sin, lambda m, a: (m.cos(a),)),
    "cos": Operation(1, np.cos, math.cos, lambda m, a: (-m.sin(a),)),
    "tan": Operation(1, np.tan, math.tan, lambda m, a: (1 + m.tan(a) ** 2,)),
    "asin": Operation(1, np.arcsin, math.asin, lambda m, a: (1 / m.sqrt(1 - a**2),)),
    "acos": Operation(1, np.arccos, math.acos, lambda m, a: (-1 / m.sqrt(1 - a**2),)),
    "atan": Operation(1, np.arctan, math.atan, lambda m, a: (1 / (1 + a**2),)),
    "atan2": Operation(2, np.arctan2, math.atan2, lambda m, a, b: (b / (a**2 + b**2), -a / (a**2 + b**2))),
    "sinh": Operation(1, np.sinh, math.sinh, lambda m, a: (m.cosh(a),)),
    "cosh": Operation(1, np.cosh, math.cosh, lambda m, a: (m.sinh(a),)),
    # Not 1 - tanh^2, which rounds to zero long before the derivative is gone.
    "tanh": Operation(1, np.tanh, math.tanh, lambda m, a: (1 / m.cosh(a) ** 2,)),
    "erf": Operation(1, _erf, math.erf, lambda m, a: (2 / math.sqrt(math.pi) * m.exp(-(a**2)),)),
    # A kink takes the derivative of one side: zero would stop a solver that starts on it.
    "abs": Operation(1, np.abs, abs, lambda m, a: (1 - 2 * m.lt(a, 0),)),
    "min": Operation(
        2, np.minimum, lambda a, b: b if b < a or b != b else a, lambda m, a, b: (_share(m, a, b), _share(m, b, a))
    ),
    "max": Operation(
        2, np.maximum, lambda a, b: b if b > a or b != b else a, lambda m, a, b: (_share(m, b, a), _share(m, a, b))
    ),
    "mid": Operation(3, _mid, _scalar_mid, _mid_derivatives),
    "sign": Operation(1, np.sign, lambda a: math.copysign(1, a) if abs(a) > 0 else a),
    "floor": Operation(1, np.floor, lambda a: float(math.floor(a))),
    "ceil": Operation(1, np.ceil, lambda a: float(math.ceil(a))),
    "lmtd": Operation(2, _lmtd, _on_floats(_lmtd), lambda m, a, b: (m.lmtd_derivative(a, b), m.lmtd_derivative(b, a))),
    "lmtd_derivative": Operation(2, _lmtd_derivative, _on_floats(_lmtd_derivative)),
    # The choices keep both derivatives finite at a zero base.
    "power": Operation(
        2,
        np.float_power,
        math.pow,
        lambda m, a, b: (
            m.choose(m.eq(b, 0), 0, b * m.power(a, b - 1)),
            m.choose(m.eq(a, 0), 0, m.power(a, b) * m.log(a)),
        ),
    ),
    "highest_root": Operation(
        3, highest_roots, highest_root, lambda m, a, b, c: _root_derivatives(m.highest_root(a, b, c), a, b)
    ),
    "lowest_root": Operation(
        4,
        lowest_roots,
        lowest_root,
        lambda m, a, b, c, floor: _root_derivatives(m.lowest_root(a, b, c, floor), a, b),
    ),
    # Undefined at a zero divisor: an infinity could turn back into a number, as in exp(-1/x).
    "quotient": Operation(2, _quotient, operator.truediv),
    "lt": _comparison(operator.lt),
    "le": _comparison(operator.le),
    "eq": _comparison(operator.eq),
    "choose": Operation(
        3,
        lambda holds, a, b: np.where(holds == 1, a, np.where(holds == 0, b, np.nan)),
        lambda holds, a, b: a if holds == 1 else b if holds == 0 else math.nan,
    ),
}

ARITHMETIC: dict[str, Numeric] = {
    "add": lambda first, *rest: sum(rest, first),
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
}
VECTOR = SimpleNamespace(
    nan=math.nan, where=np.where, **{name: operation.vector for name, operation in OPERATIONS.items()}
)
SCALAR = SimpleNamespace(
    nan=math.nan,
    where=lambda holds, a, b: a if holds else b,
    **{name: operation.scalar for name, operation in OPERATIONS.items()},
)
