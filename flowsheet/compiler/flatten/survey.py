"""What one pass over all the loaded text tells the compiler before it starts."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain

from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.language import syntax
from flowsheet.language.modules import Document, Module
from flowsheet.language.walking import walk


@cache
def _of_the_library(document: Document) -> list[syntax.Node]:
    """The nodes that matter, found once for all the models that a process compiles."""
    return [
        node for node in walk(*document.statements) if isinstance(node, syntax.Text | syntax.UnitText | syntax.Call)
    ]


class Survey:
    """`labels` are the words that a bare name may stand for, and `own_units` those that the user has written."""

    def __init__(self, main: Module, settings: tuple[Setting, ...]) -> None:
        self.modules = main.with_imports()
        self.labels: set[str] = set()
        self.differentiated_by: set[str] = set()
        self.own_units: Counter[str] = Counter()
        self.functions = {call: (one, row) for one in main.functions for row, call in enumerate(one.calls)}
        self.uses_units = any(function.has_units for function in main.functions)
        parts: list[Iterable[syntax.Node]] = [walk(*(setting.value for setting in settings))]
        for document in (document for module in self.modules for document in module.documents):
            parts.append(_of_the_library(document) if document.source.shipped else walk(*document.statements))
        for node in chain(*parts):
            if isinstance(node, syntax.Text) and node.value.isidentifier():
                self.labels.add(node.value)
            elif isinstance(node, syntax.UnitText) and node.text != ANY_SI_UNIT:
                self.uses_units = True
                self.own_units[node.text] += not node.span.source.shipped
            elif isinstance(node, syntax.Call) and node.function.text == "diff":
                self.differentiated_by |= {by.parts[-1].name for by in node.arguments[1:] if isinstance(by, syntax.Ref)}
