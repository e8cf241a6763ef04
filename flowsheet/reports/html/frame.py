"""What every page has: a title with the status, a few figures, the messages, and links to its sections."""

from collections.abc import Mapping
from typing import Any

from flowsheet.diagnostics import Message
from flowsheet.reports.html.markup import Content, Markup, tag, whole_page
from flowsheet.reports.messages import in_order, render

MAX_MESSAGES = 100


def framed_page(
    title: str,
    status: str,
    figures: Mapping[str, Any],
    messages: list[Message],
    contents: Mapping[str, Content],
    caution: str = "",
) -> str:
    """An empty section is left out. The `caution` is shown unless the status is "converged"."""
    sections = {heading: content for heading, content in {"Messages": _drawn(messages), **contents}.items() if content}
    texts = {name.replace("_", " "): f"{x:,}" if isinstance(x, int) else str(x) for name, x in figures.items()}
    anchors = {heading: heading.lower().replace(" ", "-") for heading in sections}
    header = tag(
        "header",
        tag("h1", title, " ", tag("span", status, class_=f"status {status}")),
        tag("nav", (tag("a", heading, href=f"#{anchor}") for heading, anchor in anchors.items())),
        tag("dl", (tag("div", tag("dt", name), tag("dd", text)) for name, text in texts.items())),
        tag("p", caution, class_="fault") if caution and status != "converged" else None,
    )
    body = (tag("section", tag("h2", heading), content, id=anchors[heading]) for heading, content in sections.items())
    return whole_page(f"{title}: {status}", header, tag("main", body))


def _drawn(messages: list[Message]) -> list[Markup]:
    drawn = [tag("pre", render([message]), class_=message.severity) for message in in_order(messages)[:MAX_MESSAGES]]
    more = len(messages) - MAX_MESSAGES
    return drawn + [tag("p", f"… and {more:,} more messages.", class_="aside")] * (more > 0)
