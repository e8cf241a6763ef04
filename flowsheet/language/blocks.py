"""Nests a file's statements into `for`, `if` and `model` blocks."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from flowsheet.diagnostics import Message, Related, Span
from flowsheet.language.limits import MAX_BLOCK_DEPTH, MAX_ELSE_IF_CHAIN
from flowsheet.language.syntax import Expr, For, If, Import, Model, Node, Statement
from flowsheet.language.words import WORD, first_word

_MEANT_END = re.compile(rf"(?i:end(?:if|for|model|while)?)(?: +{WORD})? *[;:.]?$|end(?: +\w| *;)|\}}$")
_MEANT_ELSE = re.compile(r"(?i:else|elif|elseif|elsif)\b(?! *=)")
_MAY_OPEN = re.compile(r"(?i:if|for|model)\b(?! *=)|(?i:while|foreach)\b|function\b[^=]*$")
_REDUCTION = re.compile(r"\b(?:sum|prod) *\(")
_ONLY_NAMES = re.compile(rf"(?i:m\w+) +{WORD}(?: +extends +{WORD})? *:?$|\w+ +{WORD} +in\b[^=~]*$")


@dataclass(frozen=True, slots=True)
class Else(Node):
    """An `else` or `else if` line, before the lines are nested."""

    condition: Expr | None


@dataclass(frozen=True, slots=True)
class End(Node):
    """An `end` line, before the lines are nested."""

    pass


@dataclass
class _Block:
    """`opener` is None where the opening line is broken. Each `else` adds a body."""

    span: Span
    opener: For | If | Model | None
    elses: list[Else] = field(default_factory=list)
    bodies: list[list[Statement]] = field(default_factory=lambda: [[]])

    def finished(self) -> Statement | None:
        bodies = [tuple(body) for body in self.bodies]
        if not isinstance(self.opener, If):
            return self.opener and replace(self.opener, body=bodies[0])
        conditions = [self.opener.branches[0][0], *(other.condition for other in self.elses if other.condition)]
        otherwise = bodies[-1] if len(bodies) > len(conditions) else ()
        return If(tuple(zip(conditions, bodies, strict=False)), otherwise, span=self.span)


class Blocks:
    """Nests the lines of a file, taken in order, and adds any error in their nesting to `errors`."""

    def __init__(self, errors: list[Message]) -> None:
        self._errors = errors
        self._top: list[Statement] = []
        self._open: list[_Block] = []
        self._doubtful_ends = 0
        self._closed_by_outer_end: list[tuple[_Block, Span]] = []
        self._too_deep = False

    def add(self, line: Statement | Else | End) -> None:
        if isinstance(line, For | If | Model):
            self._begin(_Block(line.span, line))
        elif isinstance(line, Else):
            self._branch(line)
        elif isinstance(line, End):
            self._end(line.span)
        elif isinstance(line, Import) and self._open:
            self._errors.append(_import_inside_block(line, self._open[-1].span))
        else:
            self._append(line)

    def add_broken(self, text: str, span: Span, kind: str) -> None:
        """Treats a line that did not parse as the opener or the `end` that it seems to be, so that no other line is
        blamed.
        """
        if _MEANT_END.match(text):
            if self._open:
                self._end(span)
        elif not _MEANT_ELSE.match(text) and (
            _MAY_OPEN.match(text) or (kind == "equation" and _ONLY_NAMES.match(text))
        ):
            surely_opens = kind in ("for", "if", "model") and "=" not in text
            self._doubtful_ends += not surely_opens
            self._begin(_Block(span, None))
        elif text.count("(") > text.count(")") and _REDUCTION.search(text) and " for " not in text:
            # A `for` on the next line may belong to the sum that was left open.
            self._doubtful_ends += 1

    def finish(self) -> tuple[Statement, ...]:
        # A broken line that may not have been an opener after all excuses one missing `end`.
        missing = len(self._open) - self._doubtful_ends
        if missing > 0 and not self._too_deep:
            self._errors += [self._missing_end(block) for block in self._open if block.opener][:missing]
        return tuple(self._top)

    def _append(self, statement: Statement) -> None:
        (self._open[-1].bodies[-1] if self._open else self._top).append(statement)

    def _begin(self, block: _Block) -> None:
        if len(self._open) - self._doubtful_ends == MAX_BLOCK_DEPTH and block.opener and not self._too_deep:
            self._too_deep = True
            text = f"blocks are nested more than {MAX_BLOCK_DEPTH} deep"
            self._errors.append(Message(text, block.span, "look for missing 'end' lines, or move a part into a model"))
        self._open.append(block)

    def _branch(self, line: Else) -> None:
        block = self._open[-1] if self._open else None
        if block is None:
            self._errors.append(Message("this 'else' has no 'if'", line.span, "remove it, or an 'end' above it"))
        elif isinstance(block.opener, For | Model):
            self._else_in_other_block(line, block)
        elif block.elses and block.elses[-1].condition is None:
            related = (Related(block.elses[-1].span, "the last branch starts here"),)
            hint = "a plain 'else' comes last; give the earlier one a condition with 'else if'"
            self._errors.append(Message("this branch follows the final 'else'", line.span, hint, related))
        else:
            if line.condition and len(block.elses) == MAX_ELSE_IF_CHAIN:
                text = f"this block has more than {MAX_ELSE_IF_CHAIN} 'else if' branches"
                self._errors.append(Message(text, line.span, "put the values in an array, or split the block"))
            block.elses.append(line)
            block.bodies.append([])

    def _else_in_other_block(self, line: Else, block: _Block) -> None:
        keyword = first_word(block.span.text)
        text = f"this 'else' is inside a '{keyword}' block, not an 'if'"
        hint = f"close the '{keyword}' with 'end' first, or remove the 'else'"
        self._errors.append(Message(text, line.span, hint, (Related(block.span, "this block is still open"),)))
        if len(self._open) > 1 and isinstance(self._open[-2].opener, If):
            self._doubtful_ends += 1

    def _end(self, span: Span) -> None:
        if not self._open:
            self._errors.append(Message("this 'end' has no block to close", span, "remove it"))
            return
        block = self._open.pop()
        if self._open and self._open[-1].span.column == span.column < block.span.column:
            self._closed_by_outer_end.append((block, span))
        if statement := block.finished():
            self._append(statement)

    def _missing_end(self, block: _Block) -> Message:
        """The error for a block that is never closed.

        Indentation means nothing to the language, but it shows which block that is.
        """
        related: tuple[Related, ...] = ()
        if self._closed_by_outer_end and self._closed_by_outer_end[-1][1].start > block.span.start:
            inner, end = self._closed_by_outer_end.pop()
            related = (
                Related(end, "this 'end' closes it, but is indented for the block around it"),
                Related(block.span, "so this block is left open"),
            )
            block = inner
        text = f"this '{first_word(block.span.text)}' has no 'end'"
        return Message(text, block.span, "add 'end' after the block's last statement", related)


def _import_inside_block(statement: Import, block: Span) -> Message:
    related = (Related(block, "the block starts here"),)
    return Message("'import' cannot be inside a block", statement.span, "move it to the top of the file", related)
