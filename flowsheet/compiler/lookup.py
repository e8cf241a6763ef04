"""Finds the slots that a name such as `tank[N - 1].c` stands for in a compiled model."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.diagnostics import did_you_mean, input_error
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.operations import OPERATIONS
from flowsheet.language import syntax
from flowsheet.language.parser import parse_ref
from flowsheet.language.units import Dimension
from flowsheet.system.flat_model import System
from flowsheet.system.tree import Extent, FlatGroup, FlatMember, InstanceTree, Piece

Pieces = list[Piece[FlatMember]]
_ONE = np.zeros(1, np.intp)


def find(system: System, name: str | syntax.Ref) -> tuple[Ints, Dimension | None]:
    """The slots that a name stands for, and their dimension.

    The slots have the shape of the arrays that the name leaves unindexed.
    """
    ref = parse_ref(name, "<name>") if isinstance(name, str) else name
    pieces, shape = _elements(system, ref)
    slots = np.empty(math.prod(shape), np.intp)
    for rows, member, elements, _ in pieces:
        if member.slots is None:
            raise input_error(f"'{ref.span.text}' is not a number or an array of numbers", ref.span)
        slots[rows] = member.slots[elements]
    return slots.reshape(shape), pieces[0].member.si_dimension if pieces else None


def _elements(system: System, ref: syntax.Ref) -> tuple[Pieces, list[int]]:
    """The elements that a name stands for, and their shape. A piece's rows are positions in that shape, laid out flat."""
    tree, first, shape = system.names.tree, ref.parts[0], list[int]()
    files = sorted(tree.files, key=lambda file: file.models[0].is_shipped)
    pieces = next(filter(None, (tree.declared(file, _ONE, first.name) for file in files)), [])
    if not pieces:
        hint = did_you_mean(first.name, (name for file in files for name in file.members))
        raise input_error(f"'{first.name}' is not declared", first.span, hint)
    for outer, part in zip((None, *ref.parts), ref.parts, strict=False):
        if outer:
            pieces = [found for piece in pieces for found in _inside(tree, piece, outer, part)]
        pieces = [found for piece in pieces for found in _indexed(system, piece, part)]
        shapes = {tuple(int(e.length[i]) for e in p.member.layout.extents) for p in pieces if p.whole for i in p.places}
        if len(shapes) > 1:
            raise input_error(f"'{ref.span.text}' differs in size from unit to unit: name one unit", ref.span)
        for lengths in shapes:
            pieces = [found for piece in pieces for found in _spread(tree, piece, math.prod(lengths))]
            shape += lengths
    return pieces, shape


def _spread(tree: InstanceTree, whole: Piece[FlatMember], size: int) -> Pieces:
    elements = whole.member.layout.elements_of(whole.places)[1]
    return tree.resolved(Piece((whole.rows[:, None] * size + np.arange(size)).ravel(), whole.member, elements))


def _inside(tree: InstanceTree, piece: Piece[FlatMember], outer: syntax.Part, part: syntax.Part) -> Pieces:
    """What a unit, a port, or the fluid that a param holds declares under the part's name."""
    rows, member, elements, _ = piece
    codes = member.codes[elements] if member.codes is not None else elements[:0]
    groups: list[tuple[FlatGroup, Ints, Ints]]
    if member.is_instance:
        groups = [(member.child, rows, member.first_instance + elements)]
    elif len(codes) and set(codes.tolist()) <= tree.shared.keys():
        groups = [(tree.shared[k], rows[codes == k], 0 * rows[codes == k]) for k in set(codes.tolist())]
    else:
        text = f"'{outer.name}' is not a unit, a port, a fluid or a reaction, so it has no '{part.name}'"
        raise input_error(text, outer.span.through(part.span))
    found = []
    for group, own, instances in groups:
        declared = tree.declared(group, instances, part.name)
        if len(missing := np.setdiff1d(np.arange(len(own)), [row for one in declared for row in one.rows])):
            text = f"'{group.prefix(int(instances[missing[0]]))[:-1]}' has nothing named '{part.name}'"
            raise input_error(text, part.span, did_you_mean(part.name, group.members))
        found += [one._replace(rows=own[one.rows]) for one in declared]
    return found


def _indexed(system: System, piece: Piece[FlatMember], part: syntax.Part) -> Pieces:
    """The element that the part's indices pick. An array with no indices stays whole."""
    tree, (rows, member, instances, whole) = system.names.tree, piece
    extents = member.layout.extents if whole else ()
    if whole and not extents:
        targets = tree.resolved(Piece(rows, member, member.layout.first[instances]))
        return [found for target in targets for found in _indexed(system, target, part)]
    if not part.indices:
        return [piece]
    if len(part.indices) != len(extents):
        count = {0: "is not an array", 1: "takes 1 index"}.get(len(extents), f"takes {len(extents)} indices")
        raise input_error(f"'{part.name}' {count}", part.span)
    offsets = 0 * instances
    for index, extent in zip(part.indices, extents, strict=True):
        offsets = offsets * extent.length[instances] + _positions(system, index, extent, instances, part.name)
    return tree.resolved(Piece(rows, member, member.layout.first[instances] + offsets))


def _positions(system: System, index: syntax.Expr, extent: Extent, instances: Ints, array: str) -> Ints:
    labels, word = extent.labels or (), index.span.text
    is_word = labels and isinstance(index, syntax.Ref) and len(index.parts) == 1 and not index.parts[0].indices
    is_declared = any(word in file.members for file in system.names.tree.files)
    value = word if is_word and (word in labels or not is_declared) else _value(system, index)
    if isinstance(value, str):
        if value not in labels:
            raise input_error(
                f"'{value}' is not one of: {extent.describe(instances[0])}", index.span, did_you_mean(value, labels)
            )
        return np.full(len(instances), labels.index(value))
    if not (abs(value) < 1e15 and abs(value - round(value)) <= 1e-9):
        raise input_error(f"an index comes out as {value:.10g}, which is not a whole number", index.span)
    positions = round(value) - extent.low[instances]
    for instance in instances[(positions < 0) | (positions >= extent.length[instances])][:1]:
        text = f"index {round(value)} is outside the range of '{array}', {extent.describe(instance)}"
        raise input_error(text, index.span)
    return positions


def _value(system: System, expr: syntax.Expr) -> float | str:
    """The word, or the number, that an index made of params comes to."""

    def number(operand: syntax.Expr) -> np.float64:
        if isinstance(value := _value(system, operand), str):
            raise input_error("expected a number, but this is a word", operand.span)
        return np.float64(value)

    with np.errstate(all="ignore"):
        match expr:
            case syntax.Number(unit=None) | syntax.Text():
                return expr.value
            case syntax.Ref():
                return _known_value(system, expr)
            case syntax.Negate():
                return -number(expr.operand)
            case syntax.Power():
                return number(expr.base) ** number(expr.exponent)
            case syntax.Sum(operands, operators) | syntax.Product(operands, operators):
                total = number(operands[0])
                for operator, x in zip(operators, map(number, operands[1:]), strict=True):
                    total = {"+": total + x, "-": total - x, "*": total * x, "/": total / x}[operator]
                return total
            case syntax.Call(syntax.Name("min" | "max" as name), (_, _, *_)):
                return reduce(OPERATIONS[name].vector, map(number, expr.arguments))
            case syntax.Call(syntax.Name(name)) if name in OPERATIONS and len(expr.arguments) == OPERATIONS[name].arity:
                return float(OPERATIONS[name].vector(*map(number, expr.arguments)))
    raise input_error("an index here is a word, or arithmetic on whole numbers and params", expr.span)


def _known_value(system: System, ref: syntax.Ref) -> float | str:
    pieces, shape = _elements(system, ref)
    if not shape and (codes := pieces[0].member.codes) is not None:
        return system.names.tree.words[codes[pieces[0].places[0]]]
    slots, graph, values = find(system, ref)[0].ravel(), system.graph, system.start.values.copy()
    if shape or graph.upstream_of(slots)[system.unknowns].any():
        raise input_error(
            f"an index must be one number that is known before solving, and '{ref.span.text}' is not", ref.span
        )
    Evaluator(graph, graph.nodes_needed_for(slots)).evaluate(values)
    return float(values[slots[0]])
