"""Finds the operation that made an equation undefined."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.equations.graph import Graph
from flowsheet.equations.procedures import Output
from flowsheet.equations.templates import Shape, leaves, template_of

_SIGNS = {
    "div": "a division",
    "whole_power": "a power",
    "power": "a power",
    "mul": "a product",
    "add": "a sum",
}


class DomainError(NamedTuple):
    """In the rows of `node`, an operation gave no finite value for these finite operands."""

    node: int
    operation: str | Output
    operands: list[float]

    def __str__(self) -> str:
        if isinstance(self.operation, Output):
            return self.operation.procedure.failure(np.array(self.operands))
        if self.operation == "div" and self.operands[1] == 0:
            return "a division by zero"
        if self.operation in _SIGNS:
            return f"{_SIGNS[self.operation]} of {' and '.join(f'{x:.3g}' for x in self.operands)}"
        return f"{self.operation}({', '.join(f'{x:.3g}' for x in self.operands)})"


def find_domain_error(graph: Graph, values: Floats, node: int) -> DomainError | None:
    """Follows an undefined node back to its cause. Every node behind it must have been evaluated."""
    found: DomainError | int | None = node
    with np.errstate(all="ignore"):
        while isinstance(found, int) and graph.is_node[found]:
            node, rows, found = found, graph.rows_of(np.array([found])), None
            for template, first in zip(rows.template.tolist(), rows.first.tolist(), strict=True):
                shape = graph.templates[template].shape
                slots = graph.arguments[first : first + graph.arity[template]].tolist()
                if not np.isfinite(_value(shape, slots, values)):
                    found = _cause(node, shape, slots, values)
                    break
    return found if isinstance(found, DomainError) else None


def _cause(node: int, shape: Shape, slots: list[int], values: Floats) -> DomainError | int:
    """The domain error within this undefined shape, or else the argument's slot that was undefined already."""
    if not isinstance(shape, tuple):
        return slots[0]
    operands, start = [], 0
    for operand in shape[1:]:
        own = slots[start : start + len(list(leaves(operand)))]
        operands.append((operand, own, _value(operand, own, values)))
        start += len(own)
    if shape[0] == "choose":
        operands = [operands[0], operands[1 if operands[0][2] else 2]]
    for operand, own, value in operands:
        if not np.isfinite(value):
            return _cause(node, operand, own, values)
    return DomainError(node, shape[0], [value for *_, value in operands])


def _value(shape: Shape, slots: list[int], values: Floats) -> float:
    return float(shape if isinstance(shape, int) else template_of(shape).value.vector(values, *slots))
