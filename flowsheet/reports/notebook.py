"""Results as fragments of HTML for a notebook: escaped, without scripts, and of bounded size."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.plant import equipment, figure_rows, figure_texts, stream_figures, unit_figures
from flowsheet.reports.texts import legible, number_text, summary
from flowsheet.reports.values import value_rows
from flowsheet.steady.solve import Solution
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

MAX_ROWS, MAX_STREAMS, MAX_UNITS, MAX_FIGURES, MAX_MESSAGES, MAX_TEXT = 60, 30, 40, 12, 10, 500
_LEFT = ' style="text-align:left"'


def result_html(system: System, solution: Solution, stats: dict[str, Any]) -> str:
    values = solution.values
    if system.annotations.shown:
        tables = [_streams(system, values), _units(system, values), _values(system.names.top_level(), values)]
    else:
        tables = [_values(system.names.listing(), values)]
    return _fragment(summary(solution.status, stats), _messages(solution.messages), *tables)


def check_html(stats: dict[str, Any], tears: Sequence[str], notes: Sequence[Message]) -> str:
    table = _table(["Tears"], [[name] for name in tears[:MAX_ROWS]], texts=1)
    left_out = _left_out(len(tears) - MAX_ROWS, "tears", ".tears")
    return _fragment(f"{summary('ok', stats)}; degrees of freedom: 0", _messages(notes), table, left_out)


def _fragment(headline: str, *sections: str) -> str:
    # The classes keep MathJax from reading a text between dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_text(headline)}</b></p>{"".join(sections)}</div>'


def _streams(system: System, values: Floats) -> str:
    columns = stream_figures(system, values, MAX_STREAMS)
    rows = figure_rows(columns)
    return (
        _table(["Streams", "", *columns], rows[:MAX_ROWS], texts=2)
        + _left_out(len(rows) - MAX_ROWS, "rows", ".streams()")
        + _left_out(len(system.plant.streams) - MAX_STREAMS, "streams", ".streams()")
    )


def _units(system: System, values: Floats) -> str:
    rows = []
    for name, (model, figures) in unit_figures(system, values, MAX_UNITS).items():
        listed = ", ".join(figure_texts(figures, MAX_FIGURES))
        rows.append([name, model, listed + ", ..." * (len(figures) > MAX_FIGURES)])
    left_out = _left_out(len(equipment(system)) - MAX_UNITS, "units", ".to_frame()")
    return _table(["Units", "", ""], rows, texts=3) + left_out


def _values(listing: Iterable[Named], values: Floats) -> str:
    """Variables come first, so that a long table of data does not crowd them out."""
    own = sorted((named for named in listing if not named.is_copy), key=lambda named: named.role != "var")
    rows = [[name, unit, number_text(x)] for name, _, _, x, unit in islice(value_rows(own, values), MAX_ROWS)]
    left_out = _left_out(sum(len(named.names) for named in own) - MAX_ROWS, "values", ".to_frame()")
    return _table(["Values", "", ""], rows, texts=2) + left_out


def _messages(messages: Sequence[Message]) -> str:
    paragraphs = []
    for message in map(as_json, in_order(messages)[:MAX_MESSAGES]):
        place = f" ({message['file']}:{message['line']})" if message["file"] else ""
        paragraphs.append(f"<p><b>{message['severity']}:</b> {_text(message['text'])}{_text(place)}</p>")
    return "".join(paragraphs) + _left_out(len(messages) - MAX_MESSAGES, "messages", ".messages")


def _table(heading: Sequence[str], rows: Sequence[Sequence[str]], texts: int) -> str:
    """The first `texts` columns are set left. Notebooks set the rest right."""

    def line(tag: str, cells: Sequence[str]) -> str:
        inside = "".join(f"<{tag}{_LEFT * (k < texts)}>{_text(cell)}</{tag}>" for k, cell in enumerate(cells))
        return f"<tr>{inside}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>" if rows else ""


def _left_out(count: int, what: str, where: str) -> str:
    return f"<p>... and {count:,} more {what}: see <code>{where}</code></p>" if count > 0 else ""


def _text(text: str) -> str:
    return escape(legible(text[:MAX_TEXT])) + "..." * (len(text) > MAX_TEXT)
