"""Problems written as formulas, with the exact derivatives, sizes and rounding bounds that a compiled model has."""

import math

import numpy as np
from scipy.special import erf

from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.problem import Magnitudes, Problem

FUNCTIONS = {
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda a: 1 / a),
    "sqrt": (np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda a: -np.sin(a)),
    "tan": (np.tan, lambda a: 1 + np.tan(a) ** 2),
    "tanh": (np.tanh, lambda a: 1 - np.tanh(a) ** 2),
    "atan": (np.arctan, lambda a: 1 / (1 + a * a)),
    "erf": (erf, lambda a: 2 / math.sqrt(math.pi) * np.exp(-a * a)),
    "abs": (np.abs, np.sign),
    "jump": (lambda a: np.copysign(1.0, a), lambda a: 0.0),
    "ramp": (lambda a: np.maximum(a, 0.0), lambda a: 1.0 * (a > 0)),
}


class Term:
    __array_ufunc__ = None

    def __init__(self, value, derivative=0.0, size=None, inherited=0.0):
        self.value, self.derivative = np.float64(value), derivative
        self.size = abs(self.value) if size is None else size
        self.rounding = inherited + abs(self.value)

    def through(self, value, derivative, size=None):
        return Term(value, derivative * self.derivative, size, abs(derivative) * self.rounding)

    def __add__(self, other):
        other = term(other)
        size, rounding = self.size + other.size, self.rounding + other.rounding
        return Term(self.value + other.value, self.derivative + other.derivative, size, rounding)

    def __mul__(self, other):
        other = term(other)
        derivative = self.derivative * other.value + other.derivative * self.value
        rounding = self.rounding * abs(other.value) + other.rounding * abs(self.value)
        return Term(self.value * other.value, derivative, self.size * other.size, rounding)

    def __pow__(self, n):
        return self.through(self.value**n, n * self.value ** (n - 1), self.size**n if n > 0 else None)

    def __neg__(self):
        return self.through(-self.value, -1, self.size)

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __truediv__(self, other):
        return self * term(other) ** -1

    def __rtruediv__(self, other):
        return other * self**-1

    __radd__, __rmul__ = __add__, __mul__


def term(value):
    return value if isinstance(value, Term) else Term(value)


def lifted(name):
    function, derivative = FUNCTIONS[name]

    def apply(a):
        value = function(a.value)
        return a.through(value, derivative(a.value), abs(value) + (name in ("log", "sin", "cos", "tan")))

    return apply


def parse(text, functions):
    """Formulas separated by commas, in the unknowns x, y, z and w, or in the vector v."""
    code = compile(f"[{text}]", "<formulas>", "eval")
    return lambda v: np.hstack(eval(code, {**functions, **dict(zip("xyzw", v, strict=False)), "v": v, "pi": math.pi}))


def plain(text):
    return parse(text, {name: function for name, (function, _) in FUNCTIONS.items()})


class Formulas(Problem):
    def __init__(self, text, start, bounds=(-np.inf, np.inf)):
        self.start = np.array(start, dtype=float, ndmin=1)
        lower, upper = (np.full(len(self.start), bound, dtype=float) for bound in bounds)
        super().__init__(lower, upper, np.where(self.start == 0, 1.0, np.abs(self.start)))
        self._values, self._terms = plain(text), parse(text, {name: lifted(name) for name in FUNCTIONS})

    def traced(self, x):
        assert ((self.lower <= x) & (x <= self.upper)).all()
        return self._terms([Term(value, derivative) for value, derivative in zip(x, np.eye(len(x)), strict=True)])

    def residual(self, x):
        assert ((self.lower <= x) & (x <= self.upper)).all()
        self.work.function_evaluations += 1
        return self._values(x)

    def jacobian(self, x):
        self.work.jacobian_evaluations += 1
        return Jacobian.of(np.nan_to_num([each.derivative for each in self.traced(x)], posinf=0, neginf=0))

    def magnitudes(self, x):
        return Magnitudes(*np.array([(each.size, each.rounding) for each in self.traced(x)]).T)

    def saturates(self, x):
        events = []
        with np.errstate(under="call", over="call", call=lambda *event: events.append(event)):
            self.traced(x)
        return bool(events)
