"""The syntax tree. Trees are equal whatever their spans."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Literal

from flowsheet.diagnostics import Span


@dataclass(frozen=True, slots=True)
class Node:
    """Any part of the tree, with its place in the text."""

    span: Span = field(compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Name(Node):
    """A name where it is declared or called."""

    text: str


@dataclass(frozen=True, slots=True)
class UnitText(Node):
    """What stands between the square brackets after a number or a list."""

    text: str


@dataclass(frozen=True, slots=True)
class Number(Node):
    """With a unit, `value` holds the sign too: `-40 [degC]`."""

    value: float
    unit: UnitText | None = None


@dataclass(frozen=True, slots=True)
class Text(Node):
    """A word or a message in quotes."""

    value: str


@dataclass(frozen=True, slots=True)
class Part(Node):
    """One step of a dotted name, with its indices: `tank[i]`."""

    name: str
    indices: tuple[Expr, ...] = ()


@dataclass(frozen=True, slots=True)
class Ref(Node):
    """`tank[i].outlet.c`"""

    parts: tuple[Part, ...]


@dataclass(frozen=True, slots=True)
class Call(Node):
    """`function(arguments)`"""

    function: Name
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Negate(Node):
    """`-operand`"""

    operand: Expr


@dataclass(frozen=True, slots=True)
class Sum(Node):
    """A flat chain, so that its length costs no depth. `operators` holds a + or - for each term after the first."""

    terms: tuple[Expr, ...]
    operators: str


@dataclass(frozen=True, slots=True)
class Product(Node):
    """`operators` holds a * or / for each factor after the first."""

    factors: tuple[Expr, ...]
    operators: str


@dataclass(frozen=True, slots=True)
class Power(Node):
    """`base ^ exponent`"""

    base: Expr
    exponent: Expr


@dataclass(frozen=True, slots=True)
class Compare(Node):
    """`a < b`, and the other comparisons."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Not(Node):
    """`not condition`"""

    operand: Expr


@dataclass(frozen=True, slots=True)
class Logic(Node):
    """A chain of conditions joined by `and`, or by `or`."""

    operator: Literal["and", "or"]
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Choice(Node):
    """`if condition then when_true else when_false`"""

    condition: Expr
    when_true: Expr
    when_false: Expr


@dataclass(frozen=True, slots=True)
class Range(Node):
    """`low..high`"""

    low: Expr
    high: Expr


@dataclass(frozen=True, slots=True)
class Axis(Node):
    """`i in 1..N` or `c in gas`. In a declaration the index may be left out: `1..N`, `gas`."""

    index: Name | None
    domain: Range | Expr


@dataclass(frozen=True, slots=True)
class Reduce(Node):
    """`sum(body for i in 1..N, j in 1..M)`; a second `for` may stand in place of the comma."""

    function: Name
    body: Expr
    axes: tuple[Axis, ...]


@dataclass(frozen=True, slots=True)
class ListOf(Node):
    """`[a, b, c]`, with or without a unit after it."""

    items: tuple[Expr, ...]
    unit: UnitText | None = None


@dataclass(frozen=True, slots=True)
class Table(Node):
    """`{name: value}`"""

    entries: tuple[tuple[Name, Expr], ...]
    unit: UnitText | None = None


Expr = (
    Number
    | Text
    | Ref
    | Call
    | Negate
    | Sum
    | Product
    | Power
    | Compare
    | Not
    | Logic
    | Choice
    | Reduce
    | ListOf
    | Table
)


@dataclass(frozen=True, slots=True)
class Param(Node):
    """`param name[axes]: quantity = value`. Several on a line make a statement each, with its own span."""

    name: Name
    axes: tuple[Axis, ...] = ()
    quantity: Name | None = None
    value: Expr | None = None


@dataclass(frozen=True, slots=True)
class Var(Node):
    """`var name[axes]: quantity ~ guess in bounds`"""

    name: Name
    axes: tuple[Axis, ...] = ()
    quantity: Name | None = None
    guess: Expr | None = None
    bounds: Range | None = None


@dataclass(frozen=True, slots=True)
class Let(Node):
    """`let name[axes]: quantity = value`"""

    name: Name
    axes: tuple[Axis, ...]
    quantity: Name | None
    value: Expr


@dataclass(frozen=True, slots=True)
class Argument(Node):
    """`target = value`, in the brackets of a unit or a port."""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Instance(Node):
    """`unit name[axes] = Model(arguments)` or `port name[axes]: Model(arguments)`; the round brackets are optional.

    A port may say which way it faces: `port in feed: Stream`, `port out product: Stream`. The compiler writes fluids
    and reactions as instances too.
    """

    kind: Literal["unit", "port", "fluid", "reaction"]
    name: Name
    axes: tuple[Axis, ...]
    model: Ref
    arguments: tuple[Argument, ...] = ()
    direction: Literal["in", "out"] | None = None


@dataclass(frozen=True, slots=True)
class Quantity(Node):
    """`quantity Name ~ guess in bounds`"""

    name: Name
    guess: Expr | None = None
    bounds: Range | None = None


@dataclass(frozen=True, slots=True)
class Function(Node):
    """`function name(arguments) = expression`"""

    name: Name
    parameters: tuple[Name, ...]
    body: Expr


@dataclass(frozen=True, slots=True)
class Equation(Node):
    """One that starts with `balance` is a material balance."""

    left: Expr
    right: Expr
    label: Name | None = None
    is_balance: bool = False


@dataclass(frozen=True, slots=True)
class Fluid(Node):
    """`fluid name = method(items)`. An item is a component, an alias with its text, or an option with its value."""

    name: Name
    method: Name
    items: tuple[tuple[Name, Expr | None], ...]


@dataclass(frozen=True, slots=True)
class Component(Node):
    """`component name(constant = value, ...)`"""

    name: Name
    arguments: tuple[Argument, ...]


@dataclass(frozen=True, slots=True)
class Reaction(Node):
    """`reaction name: a + 2 b -> c`"""

    name: Name
    reactants: tuple[tuple[float, Name], ...]
    products: tuple[tuple[float, Name], ...]


@dataclass(frozen=True, slots=True)
class Mark(Node):
    """`usual T`, and the like. Several may share a line."""

    kind: Literal["usual", "show", "symmetric", "conserved", "procedure"]
    target: Ref
    # A name that is shown only where this holds.
    condition: Expr | None = None


@dataclass(frozen=True, slots=True)
class Supply(Node):
    """`supply name = value`: what a unit adds to something that its ports conserve."""

    name: Name
    value: Expr


@dataclass(frozen=True, slots=True)
class Check(Node):
    """`warn "text" if condition`, and the like."""

    kind: Literal["note", "warn", "fail", "refuse"]
    text: Text
    condition: Expr


@dataclass(frozen=True, slots=True)
class Fix(Node):
    """Like `free` and `guess`, it may list several on a line."""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Free(Node):
    """`free target`"""

    target: Ref


@dataclass(frozen=True, slots=True)
class Guess(Node):
    """`guess target = value`"""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Retry(Node):
    """`retry target = value`: where to go on from if one of the model's `fail` checks holds."""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Init(Node):
    """`init target = value`"""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Objective(Node):
    """`minimize value` or `maximize value`"""

    kind: Literal["minimize", "maximize"]
    value: Expr


@dataclass(frozen=True, slots=True)
class Vary(Node):
    """`vary target in bounds`. Several may share a line."""

    target: Ref
    bounds: Range


@dataclass(frozen=True, slots=True)
class Require(Node):
    """`require label: a <= b`, or `>=`."""

    condition: Compare
    label: Name | None = None


@dataclass(frozen=True, slots=True)
class Connect(Node):
    """`connect source -> target as name`"""

    source: Ref
    target: Ref
    name: Name | None = None


@dataclass(frozen=True, slots=True)
class For(Node):
    """`for i in 1..N, j in 1..M`. Its span, like that of `If` and `Model`, is the opening line."""

    axes: tuple[Axis, ...]
    body: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class If(Node):
    """The first branch whose condition holds; `else if` adds a branch."""

    branches: tuple[tuple[Expr, tuple[Statement, ...]], ...]
    otherwise: tuple[Statement, ...] = ()


@dataclass(frozen=True, slots=True)
class Model(Node):
    """`model Name extends Base`, with its statements."""

    name: Name
    base: Name | None
    body: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Import(Node):
    """`import "path"`, or `import name` for a shipped library."""

    path: str
    shipped: bool


Statement = (
    Param
    | Var
    | Let
    | Instance
    | Quantity
    | Function
    | Equation
    | Fix
    | Free
    | Guess
    | Retry
    | Init
    | Connect
    | For
    | If
    | Model
    | Import
    | Fluid
    | Component
    | Reaction
    | Mark
    | Supply
    | Check
    | Objective
    | Vary
    | Require
)


# For each kind of node, the names of its fields but for the span.
FIELDS: dict[type[Node], tuple[str, ...]] = {
    kind: tuple(one.name for one in fields(kind) if one.name != "span")
    for kind in list(vars().values())
    if isinstance(kind, type) and issubclass(kind, Node)
}
