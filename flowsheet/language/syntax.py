"""The syntax tree. Trees are equal whatever their spans."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Literal

from flowsheet.diagnostics import Span


@dataclass(frozen=True, slots=True)
class Node:
    span: Span = field(compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Name(Node):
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
    value: str


@dataclass(frozen=True, slots=True)
class Part(Node):
    name: str
    indices: tuple[Expr, ...] = ()


@dataclass(frozen=True, slots=True)
class Ref(Node):
    """`tank[i].outlet.c`"""

    parts: tuple[Part, ...]


@dataclass(frozen=True, slots=True)
class Call(Node):
    function: Name
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Negate(Node):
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
    base: Expr
    exponent: Expr


@dataclass(frozen=True, slots=True)
class Compare(Node):
    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Not(Node):
    operand: Expr


@dataclass(frozen=True, slots=True)
class Logic(Node):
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
    name: Name
    guess: Expr | None = None
    bounds: Range | None = None


@dataclass(frozen=True, slots=True)
class Function(Node):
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


@dataclass(frozen=True, slots=True)
class Supply(Node):
    """`supply name = value`: what a unit adds to something that its ports conserve."""

    name: Name
    value: Expr


@dataclass(frozen=True, slots=True)
class Check(Node):
    """`warn "text" if condition`, and the like."""

    kind: Literal["warn", "fail", "refuse"]
    text: Text
    condition: Expr


@dataclass(frozen=True, slots=True)
class Fix(Node):
    """Like `free` and `guess`, it may list several on a line."""

    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Free(Node):
    target: Ref


@dataclass(frozen=True, slots=True)
class Guess(Node):
    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Init(Node):
    target: Ref
    value: Expr


@dataclass(frozen=True, slots=True)
class Objective(Node):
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
