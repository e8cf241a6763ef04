"""The one way to make markup. Whatever `tag` did not make is text, and is escaped."""

from __future__ import annotations

import base64
import hashlib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import TypeAlias

_VOID = {"meta"}
# Controls, and the lone surrogates that an undecodable file name holds.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Markup:
    """Text that is HTML already, and so is not escaped again."""

    source: str


Content: TypeAlias = Markup | str | Iterable["Content"] | None


def tag(name: str, /, *children: Content, **attributes: str | float | None) -> Markup:
    """`class_` is written as class, and `text_anchor` as text-anchor. An attribute that is None is left out."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_source(value if isinstance(value, str) else coordinate(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{listed}>" + ("" if name in _VOID else f"{_source(children)}</{name}>"))


def _source(content: Content) -> str:
    if isinstance(content, Markup):
        return content.source
    if isinstance(content, str):
        return escape(_UNWRITABLE.sub("\ufffd", content))
    return "".join(map(_source, content or ()))


def whole_page(title: str, *body: Content) -> str:
    """A complete HTML document.

    Its Content-Security-Policy allows this style sheet and nothing else: no script, and no fetch.
    """
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(style)),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en').source}\n"


def svg(label: str, width: float, height: float, *children: Content, class_: str) -> Markup:
    box = f"0 0 {coordinate(width)} {coordinate(height)}"
    return tag("svg", children, viewBox=box, width=width, height=height, role="img", aria_label=label, class_=class_)


def coordinate(number: float) -> str:
    return f"{number:.1f}".removesuffix(".0")


def path_through(points: Iterable[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{coordinate(x)} {coordinate(y)}" for x, y in points)


def text_width(text: str, size: float) -> float:
    """A generous estimate of a text's width, because the reader's fonts are not known."""

    def ems(character: str) -> float:
        if character in "mwMW" or unicodedata.east_asian_width(character) in "WF":
            return 1.0
        return 0.4 if character in "fijlrt.,[] " else 0.78 if character.isupper() else 0.63

    return size * sum(map(ems, text))
