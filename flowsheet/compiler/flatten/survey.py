"""What one pass over all the loaded text tells the compiler before it starts."""

from collections import Counter

from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.language import syntax
from flowsheet.language.modules import Module
from flowsheet.language.walking import walk


class Survey:
    """`labels` are the words that a bare name may stand for, and `own_units` those that the user has written."""

    def __init__(self, main: Module, settings: tuple[Setting, ...]) -> None:
        self.modules = main.with_imports()
        self.labels: set[str] = set()
        self.differentiated_by: set[str] = set()
        self.own_units: Counter[str] = Counter()
        self.functions = {call: (one, row) for one in main.functions for row, call in enumerate(one.calls)}
        self.uses_units = any(function.has_units for function in main.functions)
        for node in walk(
            *(setting.value for setting in settings), *(s for module in self.modules for s in module.body)
        ):
            if isinstance(node, syntax.Text) and node.value.isidentifier():
                self.labels.add(node.value)
            elif isinstance(node, syntax.UnitText) and node.text != ANY_SI_UNIT:
                self.uses_units = True
                self.own_units[node.text] += not node.span.source.shipped
            elif isinstance(node, syntax.Call) and node.function.text == "diff":
                self.differentiated_by |= {by.parts[-1].name for by in node.arguments[1:] if isinstance(by, syntax.Ref)}
