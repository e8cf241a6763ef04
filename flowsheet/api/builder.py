"""Builds a model in Python. Each call writes a statement of the language, and remembers the line that made it."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from flowsheet.api.errors import public_errors
from flowsheet.api.spelling import PLAIN_MARK, SI_SUFFIX, checked_name
from flowsheet.api.values import is_symbolic, target_text, value_text
from flowsheet.diagnostics import InputError, Source, Span, input_error
from flowsheet.language import syntax
from flowsheet.language.modules import Module, PythonFunction
from flowsheet.language.parser import parse
from flowsheet.language.printer import expression_text, to_text
from flowsheet.language.reading import source_of
from flowsheet.language.walking import walk

_PACKAGE = str(Path(__file__).parent.parent) + os.sep
_INDENT = "    "


class BuiltStatement(NamedTuple):
    """A statement's text, with the Python line that made it."""

    text: str
    origin: tuple[str, int]


def _caller() -> tuple[str, int]:
    frame = inspect.currentframe()
    assert frame is not None
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, inspect.getfile(contextmanager), "<frozen")):
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


class Builder:
    """A value may be a plain number (SI), a text such as "20 m^3/h" or "2*k", a sympy expression, a list or a dict.

    `over` makes an array: a range `(1, n)`, the name of a list of names, or a list of those for more indices. The
    array's values may then be functions of its indices.
    """

    def __init__(self, name: str | None = None, *, extends: Builder | str | None = None) -> None:
        self._lines: list[BuiltStatement] = []
        self._imports: list[BuiltStatement] = []
        self._declared: set[str] = set(extends._declared) if isinstance(extends, Builder) else set()
        self._parts: list[Builder] = []
        self._functions: list[PythonFunction] = []
        self._depth, self._origin, self._base = 0, _caller(), extends
        self._loaded: Module | None = None
        with public_errors():
            self.name = None if name is None else checked_name(name)
            self._base_name = None if extends is None else self._model_name(extends)

    @public_errors()
    def param(self, name: str, value: Any = None, *, over: Any = None, quantity: str | None = None) -> Any:
        """A known value."""
        head, indices = self._head(name, over, quantity, value)
        self._write(f"param {head}" + ("" if value is None else f" = {self._value(value, indices)}"))
        return self._handle(name, over)

    @public_errors()
    def var(
        self,
        name: str,
        guess: Any = None,
        bounds: tuple[Any, Any] | None = None,
        *,
        over: Any = None,
        quantity: str | None = None,
    ) -> Any:
        """An unknown. A bound of None is open."""
        head, indices = self._head(name, over, quantity, guess)
        text = f"var {head}" + ("" if guess is None else f" ~ {self._value(guess, indices)}")
        if bounds is not None:
            text += f" in {_bounds(bounds)}"
        self._write(text)
        return self._handle(name, over)

    @public_errors()
    def let(self, name: str, value: Any, *, over: Any = None) -> Any:
        """A named expression."""
        head, indices = self._head(name, over, None, value)
        self._write(f"let {head} = {self._value(value, indices)}")
        return self._handle(name, over)

    @public_errors()
    def equation(self, left: Any, right: Any = 0, label: str | None = None) -> None:
        """left = right. A `sympy.Eq` gives both sides."""
        if isinstance(left, bool) or getattr(type(left), "is_Boolean", False):
            raise input_error(
                f"this equation has already been simplified to {left}", hint="pass the two sides: equation(left, right)"
            )
        if getattr(type(left), "rel_op", None) == "==":
            left, right = left.args
        self._write(f"{'' if label is None else checked_name(label) + ': '}{self._value(left)} = {self._value(right)}")

    @public_errors()
    def function(
        self,
        name: str,
        function: Callable[..., Any],
        *,
        inputs: str | Sequence[str],
        outputs: str | Sequence[str],
        jacobian: Callable[..., Any] | None = None,
    ) -> Callable[..., Any]:
        """Lets equations call a Python function, which takes and returns floats in the units named.

        With a list of `outputs`, the function and the call that is returned both give a tuple. `jacobian` takes the
        same floats, and returns the derivatives with a row for each output. Without it they are differenced.
        An exception or a NaN means that the function is undefined there.
        """
        from flowsheet.api.functions import call_of, declared_function

        declared = declared_function(name, function, inputs, outputs, jacobian)
        self._functions.append(declared)
        try:
            self._python_functions()
        except InputError:
            self._functions.pop()
            raise
        return call_of(declared, gives_tuple=not isinstance(outputs, str))

    @public_errors()
    def fix(self, target: Any, value: Any) -> None:
        self._write(f"fix {self._target(target)} = {self._value(value)}")

    @public_errors()
    def free(self, target: Any) -> None:
        self._write(f"free {self._target(target)}")

    @public_errors()
    def guess(self, target: Any, value: Any) -> None:
        self._write(f"guess {self._target(target)} = {self._value(value)}")

    @public_errors()
    def init(self, target: Any, value: Any) -> None:
        """A state's value at time zero."""
        self._write(f"init {self._target(target)} = {self._value(value)}")

    @public_errors()
    def minimize(self, objective: Any) -> None:
        self._write(f"minimize {self._value(objective)}")

    @public_errors()
    def maximize(self, objective: Any) -> None:
        self._write(f"maximize {self._value(objective)}")

    @public_errors()
    def vary(self, target: Any, bounds: tuple[Any, Any]) -> None:
        """Lets `optimize` choose a param or a fixed variable. A bound of None is open."""
        self._write(f"vary {self._target(target)} in {_bounds(bounds)}")

    @public_errors()
    def require(self, condition: Any, label: str | None = None) -> None:
        """A limit for `optimize`: `x <= 2 * y`, or a text such as "T <= 90 [degC]"."""
        if isinstance(condition, bool) or getattr(type(condition), "is_Atom", False):
            raise input_error(f"this limit is just {condition}", hint="compare two values with <= or >=")
        self._write(f"require {'' if label is None else checked_name(label) + ': '}{self._value(condition)}")

    @property
    def time(self) -> Any:
        """The symbol for time, to write equations with."""
        from flowsheet.api.symbolic import symbol

        return symbol("time")

    @public_errors()
    def unit(
        self,
        name: str,
        model: Builder | str,
        arguments: Mapping[str, Any] | None = None,
        /,
        *,
        over: Any = None,
        **named: Any,
    ) -> Any:
        """An instance of a built model, or of one named in an imported file. `arguments` takes dotted or indexed names."""
        return self._instance("unit {} = {}", name, model, {**(arguments or {}), **named}, over)

    @public_errors()
    def port(
        self,
        name: str,
        model: Builder | str,
        arguments: Mapping[str, Any] | None = None,
        /,
        *,
        over: Any = None,
        direction: str | None = None,
        **named: Any,
    ) -> Any:
        """A sub-model that `connect` can join. Its `direction` may be "in" or "out"."""
        if direction not in ("in", "out", None):
            raise input_error(f'a port\'s direction is "in" or "out", not {direction!r:.40}')
        return self._instance(
            f"port {direction + ' ' if direction else ''}{{}}: {{}}", name, model, {**(arguments or {}), **named}, over
        )

    @public_errors()
    def fluid(self, name: str, method: str, components: Sequence[str] | Mapping[str, str], **options: Any) -> Any:
        """Components by bare name, or as a dict from your name for each to its name or CAS number."""
        if isinstance(components, str):
            raise input_error("the components must be a list or a dict, not one text")
        items = [
            checked_name(c) + (f" = {_quoted(components[c])}" if isinstance(components, Mapping) else "")
            for c in components
        ]
        items += [f"{checked_name(option)} = {self._value(value)}" for option, value in options.items()]
        self._write(f"fluid {checked_name(name)} = {checked_name(method)}({', '.join(items)})")
        return self._handle(name, is_composite=True)

    @public_errors()
    def reaction(self, name: str, stoichiometry: str) -> Any:
        """As in `reaction("burn", "methane + 2 oxygen -> carbon_dioxide + 2 water")`."""
        self.add(f"reaction {checked_name(name)}: {' '.join(stoichiometry.split())}")
        return self._handle(name, is_composite=True)

    @public_errors()
    def connect(self, source: Any, target: Any, name: str | None = None) -> Any:
        """Makes two ports one stream, and returns it."""
        upstream = self._target(source)
        self._write(
            f"connect {upstream} -> {self._target(target)}" + ("" if name is None else f" as {checked_name(name)}")
        )
        return self._handle(name or upstream, is_composite=True)

    @public_errors()
    def use(self, library: str | os.PathLike[str]) -> None:
        """Imports a `.fs` file, or a shipped library by its bare name."""
        is_shipped = isinstance(library, str) and library.isidentifier()
        statement = syntax.Import(os.fspath(library), is_shipped, span=_NOWHERE)
        self._imports.append(BuiltStatement(to_text([statement]).strip(), _caller()))

    @public_errors()
    def add(self, text: str) -> None:
        """Adds statements written in the language."""
        for statement in parse(source_of(text, "<text>")):
            if isinstance(statement, syntax.Import):
                self._imports.append(BuiltStatement(to_text([statement]).strip(), _caller()))
            else:
                for line in to_text([statement]).splitlines():
                    self._write(line)

    def __getitem__(self, name: str) -> Any:
        """Anything that the model declares, to write more equations with."""
        with public_errors():
            return self._handle(target_text(name), is_composite=True)

    @contextmanager
    def loop(self, index: str, over: Any) -> Iterator[Any]:
        """`with m.loop("i", (1, n)) as i:` states its body once, for every i."""
        with public_errors():
            index = self._index_name(checked_name(index))
            opening = f"for {index} in {_domain(over)}"
        with self._block(opening):
            yield self._handle(index, is_composite=not isinstance(over, tuple | range))

    @contextmanager
    def when(self, condition: Any) -> Iterator[None]:
        """`with m.when(n > 1):` states its body only if the condition, on params and indices, holds."""
        with public_errors():
            opening = f"if {self._value(condition)}"
        with self._block(opening):
            yield

    @contextmanager
    def _block(self, opening: str) -> Iterator[None]:
        self._write(opening)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            self._write("end")

    def _write(self, text: str) -> None:
        self._lines.append(BuiltStatement(_INDENT * self._depth + text, _caller()))

    def _head(self, name: str, over: Any, quantity: str | None, *values: Any) -> tuple[str, list[Any]]:
        """A declaration up to its value, and the symbols of its indices. A function among the values names them."""
        domains = [] if over is None else [_domain(axis) for axis in (over if isinstance(over, list) else [over])]
        functions = [value for value in values if inspect.isfunction(value)]
        if any(
            function.__code__.co_argcount - len(function.__defaults__ or ()) != len(domains) for function in functions
        ):
            raise input_error(
                f"a function that gives '{name}' its values must take one argument for each range in 'over'"
            )
        self._declared.add(checked_name(name))
        parameters = list(inspect.signature(functions[0]).parameters) if functions else []
        names = [self._index_name(parameter) for parameter in parameters[: len(domains)]]
        axes = [f"{index} in {domain}" for index, domain in zip(names, domains, strict=True)] if names else domains
        head = checked_name(name) + (f"[{', '.join(axes)}]" if axes else "")
        return head + ("" if quantity is None else f": {checked_name(quantity)}"), [
            self._handle(index) for index in names
        ]

    def _value(self, value: Any, indices: list[Any] | None = None) -> str:
        if isinstance(value, Builder):
            return self._model_name(value)
        return value_text(self._own(value(*indices or ()) if inspect.isfunction(value) else value))

    def _target(self, target: Any) -> str:
        return target_text(self._own(target))

    def _own(self, value: Any) -> Any:
        """Refuses another model's symbol, except a flowsheet's that nothing here hides: that is a param of the file."""
        if is_symbolic(value):
            from flowsheet.api.symbolic import owned_symbols

            for found in owned_symbols(value):
                name, owner = re.split(r"[.\[]", found.name)[0], found.owner
                if isinstance(owner, Builder) and not self._inherits(owner) and (owner.name or name in self._declared):
                    hint = "reach a unit's variables through the unit, and pass values into it as arguments"
                    raise input_error(
                        f"'{found.name}' belongs to another model, {owner.name or 'the flowsheet'}", hint=hint
                    )
        return value

    def _inherits(self, other: Builder) -> bool:
        return other is self or (isinstance(self._base, Builder) and self._base._inherits(other))

    def _index_name(self, name: str) -> str:
        """An index must not hide a declared name that the same expression uses."""
        return self._index_name(name + "_") if name in self._declared else checked_name(name)

    def _handle(self, text: str, over: Any = None, *, is_composite: bool = False) -> Any:
        from flowsheet.api.symbolic import Handle, symbol

        return Handle(text, self) if is_composite or over is not None else symbol(text, self)

    def _instance(self, form: str, name: str, model: Builder | str, arguments: dict[str, Any], over: Any) -> Any:
        head, indices = self._head(name, over, None, *arguments.values())
        given = ", ".join(
            f"{target_text(target)} = {self._value(value, indices)}" for target, value in arguments.items()
        )
        self._write(
            form.format(head, self._model_name(model) + (f"({given})" if given or form.startswith("unit") else ""))
        )
        return self._handle(name, is_composite=True)

    def _model_name(self, model: Builder | str) -> str:
        if not isinstance(model, Builder):
            return target_text(model)
        if model.name is None or model._loaded:
            raise input_error(
                "only a built model with a name can be a unit or a port",
                hint='name it, as in fs.Model("Tank"); for a file, call use(path)',
            )
        self._parts.append(model)
        return model.name

    def _models(self) -> dict[Builder, None]:
        """The built models that this one is made of, at any depth."""
        models, waiting = dict[Builder, None](), list(self._parts)
        while waiting:
            if (model := waiting.pop()) not in models:
                models[model] = None
                waiting += model._parts
        return models

    def _python_functions(self) -> tuple[PythonFunction, ...]:
        """Those of this model and of its parts. Two parts may declare the same function under one name."""
        found: dict[str, PythonFunction] = {}
        for one in (one for model in (self, *self._models()) for one in model._functions):
            for name in one.calls:
                if vars(found.setdefault(name, one)) != vars(one):
                    raise input_error(f"there are two different functions named '{name}'", hint="rename one of them")
        return tuple(dict.fromkeys(found.values()))

    def _source(self) -> Source:
        """The text of this model and of those it is made of. Two of one name get the language's own error."""
        models = self._models()
        written = [model._definition() for model in reversed(models)]
        definitions = {tuple(line.text for line in lines): lines for lines in written}
        imports = {line.text: line for model in (self, *models) for line in model._imports}
        lines = [*imports.values(), *(line for lines in definitions.values() for line in lines), *self._body()]
        source = Source(
            "<python>", "".join(line.text + "\n" for line in lines), origins=[line.origin for line in lines]
        )
        if PLAIN_MARK not in source.text:
            return source
        has_units = bool(imports) or bool(self._loaded and _uses_units(self._loaded.body))
        has_units = has_units or any(one.has_units for one in self._python_functions())
        has_units = has_units or (
            "[" in source.text
            and _uses_units(parse(Source("<python>", source.text.replace(PLAIN_MARK, ""), origins=source.origins)))
        )
        source.text = source.text.replace(PLAIN_MARK, SI_SUFFIX if has_units else "")
        return source

    def _definition(self) -> list[BuiltStatement]:
        opening = f"model {self.name}" + (f" extends {self._base_name}" if self._base_name else "")
        return [
            BuiltStatement(opening, self._origin),
            *(BuiltStatement(_INDENT + text, origin) for text, origin in self._lines),
            BuiltStatement("end", self._origin),
        ]

    def _body(self) -> list[BuiltStatement]:
        if isinstance(self._base, str):
            raise input_error(f"a model that extends '{self._base}' can only be solved as a unit of another")
        return [*(self._base._body() if self._base else ()), *self._lines]


def _uses_units(body: tuple[syntax.Statement, ...]) -> bool:
    return any(isinstance(node, syntax.UnitText | syntax.Import) for node in walk(*body))


def _quoted(text: str) -> str:
    return expression_text(syntax.Text(str(text), span=_NOWHERE))


def _pair(pair: Any, what: str) -> tuple[Any, Any]:
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise input_error(f"{what} must be a pair, (lower, upper), not {pair!r:.60}")
    return pair[0], pair[1]


def _bounds(bounds: Any) -> str:
    lower, upper = _pair(bounds, "bounds")
    return f"{'-inf' if lower is None else value_text(lower)} .. {'inf' if upper is None else value_text(upper)}"


def _domain(over: Any) -> str:
    if isinstance(over, range) and over.step == 1:
        over = (over.start, over.stop - 1)
    if isinstance(over, int | range):
        raise input_error(f"{over!r} is not a range", hint="give its first and last index, as in (1, 10)")
    return (
        "..".join(value_text(end, "") for end in _pair(over, "a range"))
        if isinstance(over, tuple)
        else value_text(over)
    )


_NOWHERE = Span(Source("<python>", ""), 0, 0)
