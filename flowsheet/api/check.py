"""What `check` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.reports.document import document
from flowsheet.reports.messages import as_json
from flowsheet.reports.notebook import check_html
from flowsheet.reports.texts import summary
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.diagnosis.degrees_of_freedom import IrregularPart
from flowsheet.steady.options import Options

if TYPE_CHECKING:
    import networkx as nx

_MAX_LISTED = 1000


class Check:
    """A model that is square and structurally regular: any other raises ModelError."""

    status, degrees_of_freedom = "ok", 0

    def __init__(self, analysis: Analysis, options: Options) -> None:
        self._analysis, self._partitions = analysis, analysis.partitions(options)
        self.stats: dict[str, Any] = analysis.counts() | {"tears": sum(len(p.y) for p in self._partitions)}

    @property
    def tears(self) -> list[str]:
        return [name for partition in self._partitions for name in _variables(self._analysis, partition.y)]

    @property
    def partitions(self) -> list[dict[str, list[str]]]:
        """For each torn block: equation `f[k]` gives variable `x[k]`, in that order, and `g` is left for the tears `y`."""
        return [
            {
                "f": _equations(self._analysis, p.f),
                "x": _variables(self._analysis, p.x),
                "g": _equations(self._analysis, p.g),
                "y": _variables(self._analysis, p.y),
            }
            for p in self._partitions
        ]

    @property
    def messages(self) -> list[dict[str, Any]]:
        return [as_json(message) for message in self._analysis.notes]

    def graph(self) -> nx.Graph:
        """The bipartite graph, as networkx has it. Each node has a `name`, a `kind` and its `block`.

        Equations (`bipartite=0`) are of kind "equation" or "definition", and variables of kind "unknown" or "let".
        """
        decomposition, names = self._analysis.decomposition, self._analysis.system.names
        graph, (lets, equations, unknowns) = decomposition.incidence.graph(), decomposition.whole
        let_names = [names.node(slot) for slot in lets.tolist()]
        labels = [
            *let_names,
            *_equations(self._analysis, equations),
            *let_names,
            *_variables(self._analysis, unknowns),
        ]
        kinds = np.repeat(["definition", "equation", "let", "unknown"], [len(lets), len(equations)] * 2).tolist()
        blocks = np.r_[decomposition.order.row_block, decomposition.order.column_block].tolist()
        for node, (name, kind, block) in enumerate(zip(labels, kinds, blocks, strict=True)):
            graph.nodes[node].update(name=name, kind=kind, block=block)
        return graph

    def to_dict(self) -> dict[str, Any]:
        fields = structure_fields(self._analysis) | {
            "stats": self.stats,
            "tears": self.tears,
            "partitions": self.partitions,
        }
        return document("ok", self._analysis.notes, **fields)

    def table(self) -> str:
        """Each torn block's equations in solving order."""
        lines = []
        for number, partition in enumerate(self.partitions, 1):
            lines.append(f"torn block {number}, given {', '.join(partition['y'])}")
            lines += [
                f"  f: {equation} gives {variable}"
                for equation, variable in zip(partition["f"], partition["x"], strict=True)
            ]
            lines += [f"  g: {equation}" for equation in partition["g"]]
        return "\n".join([str(self), *lines])

    def __str__(self) -> str:
        tears = self.tears
        listed = [f"tears: {', '.join(tears[:20])}{', ...' * (len(tears) > 20)}"] if tears else []
        return "\n".join([summary("ok", self.stats), "degrees of freedom: 0", *listed])

    def __repr__(self) -> str:
        return f"<Check {summary('ok', self.stats)}>"

    def _repr_html_(self) -> str:
        return check_html(self.stats, self.tears, self._analysis.notes)


def _variables(analysis: Analysis, slots: Ints) -> list[str]:
    return [analysis.system.names.variable(slot).name for slot in slots.tolist()]


def _equations(analysis: Analysis, slots: Ints) -> list[str]:
    return [analysis.system.names.equation_key(slot) for slot in slots.tolist()]


def structure_fields(analysis: Analysis) -> dict[str, Any]:
    def part(surplus: IrregularPart) -> dict[str, list[str]]:
        equations = _equations(analysis, surplus.equations[:_MAX_LISTED])
        return {"variables": _variables(analysis, surplus.unknowns[:_MAX_LISTED]), "equations": equations}

    return {
        "stats": analysis.counts(),
        "degrees_of_freedom": analysis.decomposition.degrees_of_freedom,
        "underdetermined": part(analysis.under),
        "overdetermined": part(analysis.over),
    }
