"""What a file or a model declares and states, before any instance of it exists."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

from flowsheet.compiler.declarations.chemistry import Chemistry
from flowsheet.compiler.limits import MAX_MODEL_DEPTH
from flowsheet.diagnostics import InputError, Message, Related, Span, did_you_mean, input_error
from flowsheet.language import syntax
from flowsheet.language.modules import Module
from flowsheet.system.tree import ModelName, Role

Declaration = syntax.Param | syntax.Var | syntax.Let | syntax.Instance
ForOptimize = syntax.Objective | syntax.Vary | syntax.Require
Namespace = Literal["declarations", "functions", "types"]
_ROLES: dict[type, Role] = {syntax.Param: "param", syntax.Var: "var", syntax.Let: "let"}
S = TypeVar("S", covariant=True)


@dataclass(eq=False)
class ControlBlock:
    """The body of a `for`, or one branch of an `if`.

    The branch after the last is the `else`. `node` is the statement without its body.
    """

    node: syntax.For | syntax.If
    branch: int
    outer: ControlBlock | None
    home: Scope

    @property
    def repeats(self) -> bool:
        return isinstance(self.node, syntax.For) or (self.outer is not None and self.outer.repeats)


@dataclass(eq=False, frozen=True)
class Placed(Generic[S]):
    """A statement, the block around it, and the file or model where it is written."""

    statement: S
    block: ControlBlock | None
    home: Scope


@dataclass(eq=False)
class Scope:
    """A file or a model. A model's tables include what it inherits; `types` holds models and quantities."""

    name: str
    node: syntax.Model | None = None
    outer: Scope | None = None
    imports: list[Scope] = field(default_factory=list)
    shipped: bool = False
    # The model that this one extends.
    base: Scope | None = None
    generation: int = 0
    declarations: dict[str, list[Placed[Declaration]]] = field(default_factory=dict)
    functions: dict[str, Placed[syntax.Function]] = field(default_factory=dict)
    types: dict[str, Scope | Placed[syntax.Quantity]] = field(default_factory=dict)
    statements: list[Placed[Any]] = field(default_factory=list)
    _providers: dict[tuple[Namespace, str], list[Scope]] = field(default_factory=dict)

    @property
    def file(self) -> Scope:
        return self.outer.file if self.outer else self

    @cached_property
    def ancestry(self) -> tuple[ModelName, ...]:
        return (ModelName(self.name, self.shipped), *(self.base.ancestry if self.base else ()))

    def key_of(self, part: syntax.Part) -> str:
        """The key in `declarations` that a name has where it is written."""
        is_hidden = not self.shipped and part.span.source.shipped and hidden_name(part.name) in self.declarations
        return hidden_name(part.name) if is_hidden else part.name

    def marked(self, kind: str) -> list[syntax.Ref]:
        marks = (placed.statement for placed in self.statements if isinstance(placed.statement, syntax.Mark))
        return [mark.target for mark in marks if mark.kind == kind]

    @cached_property
    def symmetric(self) -> set[str]:
        return {target.parts[0].name for target in self.marked("symmetric")}

    @cached_property
    def has_procedure(self) -> bool:
        return bool(self.marked("procedure"))

    def provider(self, namespace: Namespace, name: str, span: Span) -> Scope | None:
        """The scope that declares a name: this model, its file, or a file that is imported there."""
        if name in getattr(self, namespace):
            return self
        if self.outer:
            return (self.outer if namespace == "types" else self.file).provider(namespace, name, span)
        found = self._imported(namespace, name)
        if len(found) > 1:
            related = [Related(span_of(getattr(file, namespace)[name]), "it may mean this") for file in found]
            raise input_error(f"'{name}' is imported from more than one file", span, "rename one of them", related)
        return found[0] if found else None

    def _imported(self, namespace: Namespace, name: str) -> list[Scope]:
        if (namespace, name) not in self._providers:
            nearest = ([f] if name in getattr(f, namespace) else f._imported(namespace, name) for f in self.imports)
            found = list(dict.fromkeys(file for files in nearest for file in files))
            self._providers[namespace, name] = [file for file in found if not file.shipped] or found
        return self._providers[namespace, name]

    def visible(self, namespace: Namespace) -> list[str]:
        seen, waiting = {self: None}, [self]
        while waiting:
            scope = waiting.pop()
            fresh = [other for other in ([scope.outer] if scope.outer else scope.imports) if other not in seen]
            seen.update(dict.fromkeys(fresh))
            waiting += fresh
        return [name for scope in seen for name in getattr(scope, namespace)]

    def type_named(self, name: str, span: Span) -> Scope | Placed[syntax.Quantity] | None:
        provider = self.provider("types", name, span)
        return provider.types[name] if provider else None

    def model_named(self, name: str, span: Span) -> Scope:
        found = self.type_named(name, span)
        if not isinstance(found, Scope):
            hint = did_you_mean(name, self.visible("types"))
            if not (hint or any(file.shipped for file in self.file.imports)):
                hint = "the unit library and its property methods need: import process"
            raise input_error(f"there is no model named '{name}'", span, hint)
        return found

    def quantity_named(self, name: syntax.Name) -> Placed[syntax.Quantity]:
        found = self.type_named(name.text, name.span)
        if not isinstance(found, Placed):
            hint = (
                "a model's instance is a 'unit' or a 'port'"
                if found
                else did_you_mean(name.text, self.visible("types"))
            )
            raise input_error(f"there is no quantity named '{name.text}'", name.span, hint)
        return found

    def model_of(self, instance: Placed[Declaration]) -> Scope | None:
        """The model of a unit or port, if it is named outright and not held by a param."""
        if not isinstance(instance.statement, syntax.Instance):
            return None
        first, *rest = instance.statement.model.parts
        is_held = any(isinstance(d.statement, syntax.Param) for d in self.declarations.get(first.name, ()))
        found = None if rest or is_held else instance.home.type_named(first.name, first.span)
        return found if isinstance(found, Scope) else None


def hidden_name(name: str) -> str:
    """The key of a declaration of the library that a user's model hides. It is private, and cannot be typed."""
    return f"_{name} of the library"


def role_of(declaration: Declaration) -> Role:
    return declaration.kind if isinstance(declaration, syntax.Instance) else _ROLES[type(declaration)]


def span_of(entry: Scope | Placed[Any] | list[Placed[Declaration]]) -> Span:
    placed = entry[0] if isinstance(entry, list) else entry
    node = placed.node if isinstance(placed, Scope) else placed.statement
    assert node is not None
    return node.name.span


def declared_twice(name: str, first: Span, second: Span, hint: str = "") -> InputError:
    return input_error(f"'{name}' is declared twice", second, hint, [Related(first, "the other declaration")])


class ScopeBuilder:
    """Makes the scopes of a file, of its imports and of all their models."""

    def __init__(self, module: Module, chemistry: Chemistry, optimizing: bool) -> None:
        self._chemistry, self._optimizing = chemistry, optimizing
        self.errors: list[Message] = []
        self.warnings: list[Message] = []
        self.models: list[Scope] = []
        self._files: dict[Module, Scope] = {}
        self._complete: set[Scope] = set()
        self.main = self._file(module)
        self.files = list(self._files.values())
        for model in self.models:
            try:
                self._inherit(model, [])
            except InputError as error:
                self.errors += error.messages

    def _file(self, module: Module) -> Scope:
        if module not in self._files:
            file = self._files[module] = Scope(module.source.name, shipped=module.source.shipped)
            file.imports = [self._file(imported) for imported in module.imports]
            self._place_all(module.body, None, file)
        return self._files[module]

    def _place_all(self, body: tuple[syntax.Statement, ...], block: ControlBlock | None, home: Scope) -> None:
        for statement in body:
            try:
                self._place(statement, block, home)
            except InputError as error:
                self.errors += error.messages

    def _place(self, statement: syntax.Statement, block: ControlBlock | None, home: Scope) -> None:
        match statement:
            case syntax.For():
                self._place_all(statement.body, ControlBlock(replace(statement, body=()), 0, block, home), home)
            case syntax.If():
                header = syntax.If(tuple((condition, ()) for condition, _ in statement.branches), span=statement.span)
                for branch, body in enumerate([*(body for _, body in statement.branches), statement.otherwise]):
                    self._place_all(body, ControlBlock(header, branch, block, home), home)
            case syntax.Model() | syntax.Quantity() | syntax.Function() if block:
                raise input_error(
                    f"'{statement.name.text}' cannot be defined inside a 'for' or an 'if'", statement.span
                )
            case syntax.Mark("procedure") if block or not home.outer:
                raise input_error("'procedure' belongs inside a model, and outside any 'for' or 'if'", statement.span)
            case syntax.Model():
                model = Scope(statement.name.text, replace(statement, body=()), home, shipped=home.shipped)
                _define(home.types, statement.name.text, model)
                self.models.append(model)
                self._place_all(statement.body, None, model)
            case syntax.Quantity():
                _define(home.types, statement.name.text, Placed(statement, None, home))
            case syntax.Function():
                _define(home.functions, statement.name.text, Placed(statement, None, home))
            case syntax.Fluid() | syntax.Reaction() | syntax.Component() if block or home.outer:
                raise input_error(
                    f"'{statement.name.text}' must be declared at the top level of a file", statement.span
                )
            case syntax.Fluid() | syntax.Reaction():
                self._place_all(self._chemistry.as_instance(statement), None, home)
            case syntax.Import() | syntax.Component():
                pass
            case _ if isinstance(statement, ForOptimize) and not self._optimizing:
                pass
            case _ if isinstance(statement, Declaration):
                _declare(home, Placed(statement, block, home))
            case _:
                home.statements.append(Placed(statement, block, home))
                if isinstance(statement, syntax.Connect) and statement.name:
                    stream = syntax.Let(statement.name, (), None, statement.source, span=statement.span)
                    _declare(home, Placed(stream, block, home))

    def _inherit(self, model: Scope, heirs: list[Scope]) -> None:
        assert model.node is not None and model.outer is not None
        if model in heirs:
            circle = [Related(span_of(heir), f"'{heir.name}' is on the circle") for heir in heirs[heirs.index(model) :]]
            raise input_error(f"circular models: '{model.name}' extends itself", span_of(model), related=circle[1:])
        if model in self._complete or model.node.base is None:
            return
        self._complete.add(model)
        base = model.outer.model_named(model.node.base.text, model.node.base.span)
        if len(heirs) < MAX_MODEL_DEPTH:
            self._inherit(base, [*heirs, model])
        model.base, model.generation = base, base.generation + 1
        if max(model.generation, len(heirs) + 1) > MAX_MODEL_DEPTH:
            raise input_error(f"models may extend one another at most {MAX_MODEL_DEPTH} deep", span_of(model))
        own, model.declarations = model.declarations, {name: list(found) for name, found in base.declarations.items()}
        model.functions, model.types = base.functions | model.functions, base.types | model.types
        model.statements = base.statements + model.statements
        for name, declarations in own.items():
            if not model.shipped and name in model.declarations and model.declarations[name][0].home.shipped:
                self._hide(model, name, declarations[0])
            for placed in declarations:
                _declare(model, placed)

    def _hide(self, model: Scope, name: str, own: Placed[Declaration]) -> None:
        """A user's name hides one that is inherited from the library, so that the library can gain names freely."""
        hidden = model.declarations[hidden_name(name)] = model.declarations.pop(name)
        if not name.startswith("_"):
            text = f"'{name}' hides the library's own '{name}', which the inherited equations still use"
            hint = f"to change the library's value, write: fix {name} = ..."
            self.warnings.append(
                Message(text, span_of(own), hint, (Related(span_of(hidden), "the library's"),), "warning")
            )


def _define(table: dict[str, Any], name: str, entry: Scope | Placed[Any]) -> None:
    if name in table:
        raise declared_twice(name, span_of(table[name]), span_of(entry))
    table[name] = entry


def _declare(home: Scope, placed: Placed[Declaration]) -> None:
    name = placed.statement.name
    others = home.declarations.setdefault(name.text, [])
    others.append(placed)
    if placed.block and placed.block.repeats:
        hint = f"declare an array outside the loop, as in {name.text}[i in 1..N]"
        if isinstance(placed.statement, syntax.Let):
            hint = f"name them all outside the loop, as in: let {name.text}[i in 1..N] = {placed.statement.value.span.text}"
        raise input_error(f"'{name.text}' is declared inside a 'for', so more than once", name.span, hint)
    if len(others) > 1 and (placed.block is None or others[0].block is None):
        hint = f"to change an inherited value, write: fix {name.text} = ..." if others[0].home is not home else ""
        raise declared_twice(name.text, span_of(others), name.span, hint)
