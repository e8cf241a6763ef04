"""From a syntax tree to text that parses back to it. What has no spelling in the language is refused."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import assert_never

from flowsheet.diagnostics import Span, input_error
from flowsheet.language import syntax as s
from flowsheet.language.interpreter import deep_recursion
from flowsheet.language.limits import MAX_TREE_HEIGHT
from flowsheet.language.precedence import COMPARISONS
from flowsheet.language.words import is_name

_INDENT = "    "
_PRINTER_FRAMES = 5 * MAX_TREE_HEIGHT
_NOT_IN_STRING = re.compile('["\n\r\x85\u2028\u2029\0]')
_UNIT = re.compile(r"[\w%‰°˚·⋅×−⁺⁻*/^().+ -]+")


class _Binding(IntEnum):
    CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)


def to_text(statements: Iterable[s.Statement]) -> str:
    """The statements as text of the language."""
    lines: list[str] = []
    with _room_to_recurse():
        after_model = False
        for statement in statements:
            is_model = isinstance(statement, s.Model)
            if lines and (is_model or after_model):
                lines.append("")
            lines += _lines(statement)
            after_model = is_model
    return "".join(f"{line}\n" for line in lines)


def expression_text(expr: s.Expr) -> str:
    with _room_to_recurse():
        return _text(expr)


@contextmanager
def _room_to_recurse() -> Iterator[None]:
    with deep_recursion(_PRINTER_FRAMES):
        try:
            yield
        except RecursionError:
            raise input_error("this is nested too deeply to write", hint="give inner parts names with 'let'") from None


def _lines(statement: s.Statement) -> list[str]:
    match statement:
        case s.For(axes, body):
            return [f"for {_axes(axes)}", *_indented(body), "end"]
        case s.Model(name, base, body):
            extends = f" extends {_name(base)}" if base else ""
            return [f"model {_name(name)}{extends}", *_indented(body), "end"]
        case s.If(branches, otherwise):
            lines: list[str] = []
            for condition, body in branches:
                lines += [f"{'else if' if lines else 'if'} {_text(condition, _Binding.OR)}", *_indented(body)]
            return [*lines, "else", *_indented(otherwise), "end"] if otherwise else [*lines, "end"]
        case s.Param(name, axes, quantity, value):
            return [f"param {_declared(name, axes, quantity)}{f' = {_text(value)}' if value else ''}"]
        case s.Var(name, axes, quantity, guess, bounds):
            return [f"var {_declared(name, axes, quantity)}{_guess_and_bounds(guess, bounds)}"]
        case s.Let(name, axes, quantity, value):
            return [f"let {_declared(name, axes, quantity)} = {_text(value)}"]
        case s.Instance():
            return [_instance(statement)]
        case s.Quantity(name, guess, bounds):
            return [f"quantity {_name(name)}{_guess_and_bounds(guess, bounds)}"]
        case s.Function(name, parameters, result):
            return [f"function {_name(name)}({', '.join(map(_name, parameters))}) = {_text(result)}"]
        case s.Equation(left, right, label, is_balance):
            text = f"{f'{_name(label)}: ' if label else ''}{_text(left, _Binding.SUM)} = {_text(right)}"
            return [f"balance {text if text[0].isalnum() else f'material: {text}'}" if is_balance else text]
        case s.Fluid(name, method, items):
            listed = ", ".join(_name(item) + (f" = {_text(value)}" if value else "") for item, value in items)
            return [f"fluid {_name(name)} = {_name(method)}({listed})"]
        case s.Component(name, arguments):
            return [f"component {_name(name)}({_arguments(arguments)})"]
        case s.Reaction(name, reactants, products):
            return [f"reaction {_name(name)}: {_side(reactants)} -> {_side(products)}"]
        case s.Mark(kind, target, condition):
            return [f"{kind} {_text(target)}" + (f" if {_text(condition, _Binding.OR)}" if condition else "")]
        case s.Supply(name, value):
            return [f"supply {_name(name)} = {_text(value)}"]
        case s.Check(kind, text, condition):
            return [f"{kind} {_text(text)} if {_text(condition, _Binding.OR)}"]
        case s.Fix(target, value):
            return [f"fix {_text(target)} = {_text(value)}"]
        case s.Free(target):
            return [f"free {_text(target)}"]
        case s.Guess(target, value):
            return [f"guess {_text(target)} = {_text(value)}"]
        case s.Retry(target, value):
            return [f"retry {_text(target)} = {_text(value)}"]
        case s.Init(target, value):
            return [f"init {_text(target)} = {_text(value)}"]
        case s.Objective(kind, value):
            return [f"{kind} {_text(value)}"]
        case s.Vary(target, bounds):
            return [f"vary {_text(target)} in {_domain(bounds)}"]
        case s.Require(condition, label):
            return [f"require {f'{_name(label)}: ' if label else ''}{_text(condition)}"]
        case s.Connect(source, target, stream):
            return [f"connect {_text(source)} -> {_text(target)}{f' as {_name(stream)}' if stream else ''}"]
        case s.Import(path, shipped):
            return [f"import {(_checked_name if shipped else _string)(path, statement.span)}"]
    assert_never(statement)


def _indented(body: Iterable[s.Statement]) -> list[str]:
    return [_INDENT + line for statement in body for line in _lines(statement)]


def _declared(name: s.Name, axes: tuple[s.Axis, ...], quantity: s.Name | None = None) -> str:
    return _name(name) + (f"[{_axes(axes)}]" if axes else "") + (f": {_name(quantity)}" if quantity else "")


def _guess_and_bounds(guess: s.Expr | None, bounds: s.Range | None) -> str:
    return (f" ~ {_text(guess)}" if guess else "") + (f" in {_domain(bounds)}" if bounds else "")


def _side(species: tuple[tuple[float, s.Name], ...]) -> str:
    return " + ".join(f"{repr(amount).removesuffix('.0')} " * (amount != 1) + _name(name) for amount, name in species)


def _arguments(arguments: tuple[s.Argument, ...]) -> str:
    return ", ".join(f"{_text(argument.target)} = {_text(argument.value)}" for argument in arguments)


def _instance(instance: s.Instance) -> str:
    declared, model = _declared(instance.name, instance.axes), _text(instance.model)
    arguments = _arguments(instance.arguments)
    if instance.kind == "unit":
        return f"unit {declared} = {model}({arguments})"
    direction = {"in": "in ", "out": "out ", None: ""}[instance.direction]
    return f"port {direction}{declared}: {model}{f'({arguments})' if arguments else ''}"


def _axes(axes: Iterable[s.Axis]) -> str:
    return ", ".join([(f"{_name(axis.index)} in " if axis.index else "") + _domain(axis.domain) for axis in axes])


def _domain(domain: s.Range | s.Expr) -> str:
    if isinstance(domain, s.Range):
        return f"{_text(domain.low, _Binding.OR)}..{_text(domain.high, _Binding.OR)}"
    return _text(domain)


def _text(expr: s.Expr, at_least: _Binding = _Binding.CHOICE) -> str:
    text, binding = _text_and_binding(expr)
    return text if binding >= at_least else f"({text})"


def _text_and_binding(expr: s.Expr) -> tuple[str, _Binding]:
    match expr:
        case s.Number():
            text = _number(expr)
            return text, _Binding.SIGN if text.startswith("-") else _Binding.ATOM
        case s.Text(value):
            return _string(value, expr.span), _Binding.ATOM
        case s.Ref(parts):
            return ".".join([_part(part) for part in parts]), _Binding.ATOM
        case s.Call(function, arguments):
            return f"{_name(function)}({_listed(arguments)})", _Binding.ATOM
        case s.Reduce(function, body, axes):
            return f"{_name(function)}({_text(body)} for {_axes(axes)})", _Binding.ATOM
        case s.ListOf(items, unit):
            return f"[{_listed(items)}]{_unit(unit)}", _Binding.ATOM
        case s.Table(entries, unit):
            pairs = ", ".join([f"{_name(key)}: {_text(value)}" for key, value in entries])
            return f"{{{pairs}}}{_unit(unit)}", _Binding.ATOM
        case s.Negate(operand):
            text = _text(operand, _Binding.SIGN)
            would_take_the_sign = isinstance(operand, s.Number) and operand.unit and text[0] != "-"
            return f"-({text})" if would_take_the_sign else f"-{text}", _Binding.SIGN
        case s.Power(base, exponent):
            return f"{_text(base, _Binding.ATOM)}^{_text(exponent, _Binding.SIGN)}", _Binding.POWER
        case s.Product(factors, operators):
            return _chain(factors, operators, ("*", "/"), _Binding.PRODUCT)
        case s.Sum(terms, operators):
            return _chain(terms, operators, ("+", "-"), _Binding.SUM)
        case s.Compare(operator, left, right):
            return _chain((left, right), [operator], COMPARISONS, _Binding.COMPARISON)
        case s.Not(operand):
            return f"not {_text(operand, _Binding.NOT)}", _Binding.NOT
        case s.Logic(operator, operands):
            binding = _Binding.AND if operator == "and" else _Binding.OR
            return _chain(operands, [operator] * (len(operands) - 1), ("and", "or"), binding)
        case s.Choice(condition, when_true, when_false):
            head = f"if {_text(condition, _Binding.OR)} then {_text(when_true, _Binding.OR)}"
            return f"{head} else {_text(when_false)}", _Binding.CHOICE
    assert_never(expr)


def _chain(
    operands: tuple[s.Expr, ...], operators: Iterable[str], allowed: tuple[str, ...], binding: _Binding
) -> tuple[str, _Binding]:
    tighter = _Binding(binding + 1)
    words = [_text(operands[0], tighter)]
    for operator, operand in zip(operators, operands[1:], strict=True):
        if operator not in allowed:
            raise input_error(f"{operator!r} is not one of the operators {' '.join(allowed)}", operand.span)
        words += [operator, _text(operand, tighter)]
    return " ".join(words), binding


def _listed(items: Iterable[s.Expr]) -> str:
    return ", ".join([_text(item) for item in items])


def _part(part: s.Part) -> str:
    return _checked_name(part.name, part.span) + (f"[{_listed(part.indices)}]" if part.indices else "")


def _number(number: s.Number) -> str:
    value = float(number.value)
    if math.isnan(value):
        raise input_error("NaN cannot be written in a model", number.span)
    if math.isinf(value):
        # `inf` takes no unit, and fits any dimension.
        return repr(value)
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(value)).removesuffix(".0") + _unit(number.unit)


def _unit(unit: s.UnitText | None) -> str:
    if unit is None:
        return ""
    if not _UNIT.fullmatch(unit.text.strip(" ")):
        raise input_error(f"{unit.text!r} cannot be written as a unit", unit.span)
    return f" [{unit.text}]"


def _string(value: str, span: Span) -> str:
    if _NOT_IN_STRING.search(value):
        raise input_error(f"{value!r} cannot be written as a string", span, "leave out double quotes and line breaks")
    return f'"{value}"'


def _name(name: s.Name) -> str:
    return _checked_name(name.text, name.span)


def _checked_name(text: str, span: Span) -> str:
    if not is_name(text):
        hint = "a name is letters, digits and '_', starts with no digit, and is not a reserved word"
        raise input_error(f"{text!r} cannot be a name", span, hint)
    return text
