"""What one pass over all the loaded text tells the compiler before it starts."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from flowsheet.cache.answers import shared
from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.language import syntax
from flowsheet.language.modules import Document, Module
from flowsheet.language.walking import walk


class _Findings(NamedTuple):
    labels: set[str]
    differentiated_by: set[str]
    # Each unit of measure, with how often the user wrote it.
    units: Counter[str]


def _findings(nodes: Iterable[syntax.Node]) -> _Findings:
    found = _Findings(set(), set(), Counter())
    for node in nodes:
        if isinstance(node, syntax.Text) and node.value.isidentifier():
            found.labels.add(node.value)
        elif isinstance(node, syntax.UnitText) and node.text != ANY_SI_UNIT:
            found.units[node.text] += not node.span.source.shipped
        elif isinstance(node, syntax.Call) and node.function.text == "diff":
            found.differentiated_by.update(by.parts[-1].name for by in node.arguments[1:] if isinstance(by, syntax.Ref))
    return found


def _of_document(document: Document) -> _Findings:
    """The library's are kept on disk, since they serve every model."""
    if not document.source.shipped:
        return _findings(walk(*document.statements))
    kept = shared("survey", ("language/", "compiler/flatten/survey.py"))
    return kept.get(document.digest, lambda: _findings(walk(*document.statements)))


class Survey:
    """`labels` are the words that a bare name may stand for, and `own_units` those that the user has written."""

    def __init__(self, main: Module, settings: tuple[Setting, ...]) -> None:
        self.modules = main.with_imports()
        self.labels: set[str] = set()
        self.differentiated_by: set[str] = set()
        self.own_units: Counter[str] = Counter()
        self.functions = {call: (one, row) for one in main.functions for row, call in enumerate(one.calls)}
        self.uses_units = any(function.has_units for function in main.functions)
        parts = [_findings(walk(*(setting.value for setting in settings)))]
        for found in parts + [_of_document(document) for module in self.modules for document in module.documents]:
            self.labels |= found.labels
            self.differentiated_by |= found.differentiated_by
            self.own_units.update(found.units)
        self.uses_units |= bool(self.own_units)
