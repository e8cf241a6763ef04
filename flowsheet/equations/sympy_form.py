"""A model's equations as sympy expressions. sympy is imported only when they are asked for."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.equations.graph import Graph
from flowsheet.equations.operations import OPERATIONS
from flowsheet.equations.procedures import Output
from flowsheet.equations.templates import Shape

# sympy sorts and simplifies by visiting every copy of a shared part, and an equation of state has millions of copies.
# So a part with more symbols and numbers than this is put in place as it stands.
MAX_SIMPLIFIED_LENGTH = 400


class Sides(NamedTuple):
    """One scalar equation. `key` is its unit and its label, or a let's name."""

    key: str
    # A slot, or a let's name.
    left: int | str
    right: int
    # Whether the right side is to be written out although it has a name, as it is in a let's own definition.
    expands: bool = False


class WrittenEquations(NamedTuple):
    """Equations on a graph in which no param is folded. `values` has the constants."""

    graph: Graph
    values: Floats
    equations: list[Sides]
    # The slots that stand as symbols, and the private lets, which are normally written in. Each has its name.
    symbols: dict[int, str]
    private: dict[int, str]

    def mention(self, names: Callable[[str], object]) -> Flags:
        """For each equation, whether one of its symbols has such a name."""
        sources = np.array([slot for slot, name in self.symbols.items() if names(name)], np.intp)
        reached, inner = np.zeros(self.graph.size, bool), np.flatnonzero(self._is_written_in())
        reached[sources], reached[inner] = True, self.graph.moved_by(sources, inner)
        reads = self.graph.dependencies @ reached
        return np.array(
            [
                (reads if one.expands else reached)[one.right] or (isinstance(one.left, int) and reached[one.left])
                for one in self.equations
            ],
            bool,
        )

    def private_lets(self, equations: Sequence[Sides]) -> list[Sides]:
        """The definitions of the private lets that the equations read."""
        slots = self.graph.nodes_behind(_slots(equations), self._is_written_in()).tolist()
        return [Sides(self.private[k], self.private[k], k, expands=True) for k in sorted(slots) if k in self.private]

    def longest(self, equations: Sequence[Sides]) -> float:
        """About how many symbols and numbers the longest of the equations has, once it is written out."""
        return float(self._lengths(equations).max(initial=0))

    def _lengths(self, equations: Sequence[Sides]) -> Floats:
        as_operand, lengths = np.ones(self.graph.size), np.zeros(self.graph.size)
        for node, rows in self._in_order(equations):
            lengths[node] = min(sum(as_operand[slots].sum() for _, _, slots in rows), 1e100)
            as_operand[node] = 1 if node in self.symbols else lengths[node]
        return lengths

    def as_sympy(self, equations: Sequence[Sides]) -> list[Any]:
        import sympy

        written: dict[int, Any] = {}
        # A placeholder stands for each long part while the expressions round it are built.
        lengths, restored = self._lengths(equations), dict[Any, Any]()

        def operand(slot: int) -> Any:
            if slot in self.symbols:
                return sympy.Symbol(self.symbols[slot])
            return written[slot] if slot in written else _number(self.values[slot])

        for node, rows in self._in_order(equations):
            terms = (
                _number(weight) * _expression(shape, map(operand, slots.tolist())) for weight, shape, slots in rows
            )
            written[node] = sympy.Add(*terms)
            if lengths[node] > MAX_SIMPLIFIED_LENGTH and written[node].args:
                part, written[node] = written[node], sympy.Dummy()
                restored[written[node]] = _restore(part, restored)
        return [
            sympy.Eq(
                sympy.Symbol(left) if isinstance(left, str) else _restore(operand(left), restored),
                _restore(written.get(right, sympy.S.Zero) if expands else operand(right), restored),
                evaluate=False,
            )
            for _, left, right, expands in equations
        ]

    def _is_written_in(self) -> Flags:
        is_written_in = self.graph.is_node.copy()
        is_written_in[list(self.symbols)] = False
        return is_written_in

    def _in_order(self, equations: Sequence[Sides]) -> Iterator[tuple[int, list[tuple[float, Shape, Ints]]]]:
        """The nodes that the equations need, each with its rows, and each after those that it reads."""
        graph, slots, is_written_in = self.graph, _slots(equations), self._is_written_in()
        is_written_in[[one.right for one in equations if one.expands]] = True
        slots = slots[is_written_in[slots] & graph.is_node[slots]]
        nodes = np.union1d(slots, graph.nodes_behind(slots, self._is_written_in()))
        for node in nodes[np.argsort(graph.levels[nodes], kind="stable")].tolist():
            _, templates, weights, firsts = graph.rows_of(np.array([node]))
            yield (
                node,
                [
                    (weight, graph.templates[k].shape, graph.arguments[first : first + graph.arity[k]])
                    for k, weight, first in zip(templates, weights.tolist(), firsts, strict=True)
                ],
            )


def _restore(expression: Any, restored: dict[Any, Any]) -> Any:
    """Replaces the placeholders by their parts, with no constructor that would sort or simplify."""
    import sympy

    if not (restored and expression.args):
        return restored.get(expression, expression)
    if expression not in restored:
        arguments = [_restore(argument, restored) for argument in expression.args]
        if all(map(operator.is_, arguments, expression.args)):
            made = expression
        elif isinstance(expression, sympy.And | sympy.Or):
            # These sort their arguments whenever they are read, and if-then-else does not.
            made = arguments.pop()
            for first in arguments:
                branches = (made, sympy.false) if isinstance(expression, sympy.And) else (sympy.true, made)
                made = sympy.Basic.__new__(sympy.ITE, first, *branches)
        else:
            made = sympy.Basic.__new__(type(expression), *arguments)
            if isinstance(made, sympy.Add | sympy.Mul | sympy.Pow):
                made.is_commutative = True
            elif isinstance(made, sympy.Min | sympy.Max):
                made._argset = frozenset(arguments)
        restored[expression] = made
    return restored[expression]


def _slots(equations: Sequence[Sides]) -> Ints:
    return np.array([slot for one in equations for slot in (one.left, one.right) if isinstance(slot, int)], np.intp)


def _number(value: float) -> Any:
    import sympy

    return sympy.Integer(int(value)) if abs(value) < 1e9 and value == int(value) else sympy.Float(value)


def _expression(shape: Shape, arguments: Iterator[Any]) -> Any:
    import sympy

    if not isinstance(shape, tuple):
        return next(arguments) if isinstance(shape, str) else sympy.Integer(shape)
    operation, operands = shape[0], [_expression(operand, arguments) for operand in shape[1:]]
    if operation != "choose" and sympy.nan in operands:
        return sympy.nan
    found = (_procedure_function(operation) if isinstance(operation, Output) else getattr(_forms(), operation))(
        *operands
    )
    return sympy.nan if found is sympy.zoo or (found.is_number and found.is_extended_real is False) else found


@cache
def _forms() -> SimpleNamespace:
    """The sympy form of each operation. A condition is a number, 1 or 0, as it is in the templates."""
    import sympy
    from sympy.functions.elementary.piecewise import ExprCondPair

    def condition(number: Any) -> Any:
        if not isinstance(number, sympy.Piecewise):
            return sympy.S(number == 1) if number.is_Number else sympy.Eq(number, 1, evaluate=False)
        (yes, when), (no, _) = number.args
        return (when & condition(yes)) | (~when & condition(no)) if (yes, no) != (1, 0) else when

    def piecewise(when: Any, yes: Any, no: Any) -> Any:
        if when in (sympy.true, sympy.false) or yes == no:
            return yes if when is not sympy.false else no
        # sympy's own constructor tries to solve a condition that holds another Piecewise, which can take minutes.
        cases = (sympy.Basic.__new__(ExprCondPair, *map(sympy.S, case)) for case in ((yes, when), (no, sympy.true)))
        return sympy.Basic.__new__(sympy.Piecewise, *cases)

    def comparison(relation: Any) -> Callable[..., Any]:
        def holds(a: Any, b: Any) -> Any:
            a, b = sympy.S(a), sympy.S(b)
            is_flag = (
                relation is sympy.Eq and isinstance(a, sympy.Piecewise) and [case.expr for case in a.args] == [1, 0]
            )
            if is_flag and b in (0, 1):
                return piecewise(condition(a) if b == 1 else ~condition(a), sympy.S.One, sympy.S.Zero)
            return piecewise(relation(a, b, evaluate=a.is_Number and b.is_Number), sympy.S.One, sympy.S.Zero)

        return holds

    def of_a_real(function: Any, derivative: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """sympy takes a plain symbol to be complex, and then leaves the derivative of this function unevaluated."""
        members = {"_eval_derivative": lambda self, by: derivative(self.args[0]) * self.args[0].diff(by)}
        real = type(function.__name__, (function,), members)
        return lambda a: function(a) if sympy.S(a).is_Number else real(a, evaluate=False)

    forms = {
        "add": sympy.Add,
        "neg": operator.neg,
        "mul": operator.mul,
        **dict.fromkeys(("div", "quotient"), operator.truediv),
        **dict.fromkeys(("power", "whole_power"), operator.pow),
        "abs": of_a_real(sympy.Abs, lambda a: _forms().sign(a)),
        "sign": of_a_real(sympy.sign, lambda _: 0),
        "floor": of_a_real(sympy.floor, lambda _: 0),
        "ceil": of_a_real(sympy.ceiling, lambda _: 0),
        "log10": lambda a: sympy.log(a) / sympy.log(10),
        "min": lambda a, b: sympy.Min(a, b, evaluate=a.is_Number and b.is_Number),
        "max": lambda a, b: sympy.Max(a, b, evaluate=a.is_Number and b.is_Number),
        "lt": comparison(sympy.Lt),
        "le": comparison(sympy.Le),
        "eq": comparison(sympy.Eq),
        "choose": lambda when, yes, no: piecewise(condition(when), sympy.S(yes), sympy.S(no)),
    }
    for name, operation in OPERATIONS.items():
        if name not in forms:
            derivatives = operation.derivatives and (lambda *x, of=operation.derivatives: of(_forms(), *x))
            forms[name] = getattr(sympy, name, None) or _function(name, operation.vector, derivatives)
    return SimpleNamespace(**forms)


def _procedure_function(output: Output) -> Any:
    kept, procedure = output.procedure.templates, output.procedure
    if output not in kept:
        name = (
            procedure.name
            + f"_{output.row + 1}" * (procedure.result_count > 1)
            + "".join(f"_d{k + 1}" for k in output.by)
        )
        kept[output] = _function(
            name,
            lambda *x: output.value(list(np.broadcast_arrays(*x))),
            lambda *x: [_procedure_function(output.derivative(k))(*x) for k in range(len(x))],
        )
    return kept[output]


def _function(name: str, numeric: Callable[..., Any], derivatives: Callable[..., Sequence[Any]] | None) -> Any:
    """A sympy function that can be evaluated, lambdified and differentiated."""
    import sympy

    def evaluated(_: Any, *arguments: Any) -> Any:
        if not all(argument.is_Number for argument in arguments):
            return None
        with np.errstate(all="ignore"):
            value = float(numeric(*(np.float64(float(argument)) for argument in arguments)))
        return sympy.nan if math.isnan(value) else sympy.Float(value)

    def fdiff(self: Any, argindex: int = 1) -> Any:
        if derivatives is None:
            raise sympy.core.function.ArgumentIndexError(self, argindex)
        return sympy.S([*derivatives(*self.args), 0][argindex - 1])

    def evalf(self: Any, _: int) -> Any:
        return evaluated(None, *(argument.evalf() for argument in self.args))

    members = {"eval": classmethod(evaluated), "fdiff": fdiff, "_eval_evalf": evalf, "_imp_": staticmethod(numeric)}
    return type(name, (sympy.Function,), members)
