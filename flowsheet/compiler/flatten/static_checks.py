"""Finds the errors that need no instance: unknown names, circular definitions, and definitions that expand too far.

These checks also reach the models that nothing uses, and the branches that are not taken.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from flowsheet.compiler.declarations.scopes import Placed, Scope, ScopeBuilder, span_of
from flowsheet.compiler.flatten.calls import BUILT_IN, unknown_function
from flowsheet.compiler.flatten.name_resolution import FIRST_FLUID, PREDEFINED, RAMP, undeclared
from flowsheet.compiler.limits import MAX_ERRORS, MAX_FUNCTION_NODES, MAX_MODEL_DEPTH, MAX_UNIT_DECLARATIONS
from flowsheet.diagnostics import InputError, Message, Related, Span, input_error
from flowsheet.language import syntax
from flowsheet.language.walking import children, walk

Uses = Callable[[Any], tuple[int, list[tuple[Span, Any]]]]
_NAMELESS = (syntax.Number, syntax.Name, syntax.UnitText, syntax.Text)


def check_expansion(builder: ScopeBuilder) -> None:
    """Refuses models and functions that contain themselves, or that multiply out past the limits."""
    scopes = [*builder.files, *builder.models]
    _Expansion("models", _models_in, MAX_UNIT_DECLARATIONS, "units and ports").check(scopes)
    functions = [function for scope in scopes for function in scope.functions.values()]
    _Expansion("functions", _functions_in, MAX_FUNCTION_NODES, "operations").check(functions)


def _models_in(scope: Scope) -> tuple[int, list[tuple[Span, Any]]]:
    declared = [placed for declarations in scope.declarations.values() for placed in declarations]
    return 1, [(placed.statement.span, model) for placed in declared if (model := scope.model_of(placed))]


def _functions_in(function: Placed[syntax.Function]) -> tuple[int, list[tuple[Span, Any]]]:
    nodes = list(walk(function.statement.body))
    names = [node.function for node in nodes if isinstance(node, syntax.Call)]
    homes = [function.home.provider("functions", name.text, name.span) for name in names]
    return len(nodes), [(name.span, home.functions[name.text]) for name, home in zip(names, homes, strict=True) if home]


class _Expansion:
    def __init__(self, what: str, uses: Uses, limit: int, counted: str) -> None:
        self._what, self._uses, self._limit, self._counted = what, uses, limit, counted
        self._measures: dict[Any, tuple[int, int]] = {}

    def check(self, definitions: list[Any]) -> None:
        for definition in definitions:
            self._measure(definition, {})

    def _measure(self, definition: Any, path: dict[Any, Span]) -> tuple[int, int]:
        """The definition's size and depth, written out. `path` holds the uses that led here."""
        if definition in path:
            circle = list(path.values())[list(path).index(definition) :]
            related = [Related(span, "this is on the circle") for span in [span_of(definition), *circle[1:]]]
            raise input_error(
                f"circular {self._what}: '{span_of(definition).text}' uses itself", circle[0], related=related
            )
        if definition not in self._measures:
            (size, uses), depth = self._uses(definition), 0
            for span, used in uses:
                inner = (
                    self._measure(used, path | {definition: span}) if len(path) <= MAX_MODEL_DEPTH else (0, len(path))
                )
                size, depth = size + inner[0], max(depth, inner[1] + 1)
                if depth > MAX_MODEL_DEPTH:
                    raise input_error(f"{self._what} may be nested at most {MAX_MODEL_DEPTH} deep", span)
                if size > self._limit:
                    raise input_error(
                        f"written out, this is too large: the limit is {self._limit:,} {self._counted}", span
                    )
            self._measures[definition] = size, depth
        return self._measures[definition]


def unknown_names(builder: ScopeBuilder, labels: set[str]) -> list[Message]:
    """A message for each name that nothing in scope declares."""
    found: list[Message] = []
    heirs: dict[Scope, set[str]] = {}
    for model in builder.models:
        for placed in _written(model):
            if placed.home is not model:
                heirs.setdefault(placed.home, set()).update(model.declarations, model.functions)
    for scope in [*builder.files, *builder.models]:
        # A base model may use a name that only the models that extend it declare.
        allowed = frozenset(labels | heirs.get(scope, set()) | {*PREDEFINED, RAMP, FIRST_FLUID})
        for placed in () if scope.shipped else _written(scope):
            if placed.home is scope and len(found) < MAX_ERRORS:
                _Names(scope, allowed, found).check_placed(placed)
    return found


def _written(scope: Scope) -> Iterator[Placed[Any]]:
    for declarations in scope.declarations.values():
        yield from declarations
    yield from scope.statements
    yield from scope.functions.values()
    yield from (entry for entry in scope.types.values() if isinstance(entry, Placed))


class _Names:
    def __init__(self, scope: Scope, allowed: frozenset[str], found: list[Message]) -> None:
        self._scope, self._allowed, self._found = scope, allowed, found

    def check_placed(self, placed: Placed[Any]) -> None:
        bound, block = list[str](), placed.block
        while block:
            bound += _indices(block.node)
            block = block.outer
        if isinstance(placed.statement, syntax.Function):
            bound += [parameter.text for parameter in placed.statement.parameters]
        self._check(placed.statement, tuple(bound))

    def _check(self, node: syntax.Node, bound: tuple[str, ...]) -> None:
        if isinstance(node, syntax.Mark) and node.kind == "procedure":
            return
        if isinstance(node, _NAMELESS) or len(self._found) >= MAX_ERRORS:
            return
        try:
            self._check_own_name(node, bound)
        except InputError as error:
            self._found += error.messages
        inner: Sequence[syntax.Node]
        if isinstance(node, syntax.Ref):
            inner = [index for part in node.parts for index in part.indices]
        elif isinstance(node, syntax.Argument):
            inner = [*node.target.parts, node.value]
        else:
            inner, bound = children(node), bound + _indices(node)
            if isinstance(node, syntax.Instance):
                inner.remove(node.model)
        for child in inner:
            self._check(child, bound)

    def _check_own_name(self, node: syntax.Node, bound: tuple[str, ...]) -> None:
        scope = self._scope
        if isinstance(node, syntax.Ref):
            part = node.parts[0]
            is_known = part.name in bound or part.name in self._allowed
            if not (
                is_known
                or scope.provider("declarations", part.name, part.span)
                or scope.type_named(part.name, part.span)
            ):
                raise undeclared(part, scope, bound)
        elif isinstance(node, syntax.Call):
            name = node.function
            if not (
                name.text in BUILT_IN or name.text in self._allowed or scope.provider("functions", name.text, name.span)
            ):
                raise unknown_function(name, scope)
        elif isinstance(node, syntax.Instance):
            part = node.model.parts[0]
            if not scope.provider("declarations", part.name, part.span):
                scope.model_named(part.name, part.span)


def _indices(node: syntax.Node) -> tuple[str, ...]:
    axes = getattr(node, "axes", None)
    return tuple(axis.index.text for axis in axes if axis.index) if axes else ()
