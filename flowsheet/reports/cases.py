"""A sweep or a trace, with a row for each case."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.reports.document import document, strict
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.plant import key_slots, occasional_slots
from flowsheet.reports.sections import Section
from flowsheet.reports.selection import shown_selection
from flowsheet.reports.series import MAX_COLUMNS, Column, moves, section_of, spread, text_tables
from flowsheet.steady.naming import counted
from flowsheet.studies.cases import Cases
from flowsheet.studies.catalogue import slots_of
from flowsheet.system.names import Named

MAX_ROWS, MAX_PATH_ROWS = 101, 40


class ResultColumn(NamedTuple):
    """One name's SI value in each case. The results with the lowest `rank` are shown first."""

    named: Named
    values: Floats
    rank: tuple[int, ...]
    is_input: bool


def results(cases: Cases, show: Sequence[str]) -> dict[str, ResultColumn]:
    """Every name's value in each case.

    It is NaN where a case failed or its model has no such name, but an input keeps its value.
    """
    found: dict[str, ResultColumn] = {}
    for system, slots, rows, table in cases.sheets:
        names, is_ever_nonzero = system.names, np.nan_to_num(table).any(axis=0)
        figures = key_slots(system) | occasional_slots(system).intersection(slots[is_ever_nonzero].tolist())
        inputs = dict(zip(slots_of(system, cases.inputs).tolist(), cases.given.T, strict=True))
        for named in shown_selection(names, show):
            is_library = names.is_shipped(named)
            for k, column in enumerate(np.searchsorted(slots, named.slots).tolist()):
                name, slot = named.names[k], int(named.slots[k])
                if column == len(slots) or slots[column] != slot:
                    continue
                if name not in found:
                    rank = (is_library, is_library and slot not in figures, name.count("."), named.role != "var")
                    values = inputs[slot].copy() if slot in inputs else np.full(len(cases.given), np.nan)
                    found[name] = ResultColumn(
                        named._replace(slots=named.slots[k : k + 1]), values, rank, slot in inputs
                    )
                if slot not in inputs:
                    found[name].values[rows] = table[:, column]
    return found


def input_columns(cases: Cases) -> list[Column]:
    return [Column(n.name, n.shown_unit, n.shown(x)) for n, x in zip(cases.inputs, cases.given.T, strict=True)]


def key_columns(cases: Cases, *, with_status: bool) -> list[Column]:
    """The columns that identify a case."""
    labels = [Column("case", "", np.array(cases.labels, object))] if cases.labels else []
    statuses = np.array(cases.statuses, object)
    statuses[cases.turning_points or []] = "turning point"
    return [*labels, *input_columns(cases), *[Column("status", "", statuses)] * with_status]


def columns(cases: Cases, show: Sequence[str], *, brief: bool) -> list[Column]:
    """The columns that the patterns match or, with no pattern, all results, the user's own first.

    If `brief`, only those that vary are kept, each under one name.
    """
    found = [(name, result) for name, result in results(cases, show).items() if not result.is_input]
    if not show:
        found = sorted((pair for pair in found if not pair[1].named.is_copy), key=lambda pair: pair[1].rank)
    if brief and not show:
        seen = set(map(_outline, cases.given.T))
        distinct = [pair for pair in found if _is_new(pair[1], seen)]
        found = [pair for pair in distinct if moves(pair[1].values)] or distinct
    return [Column(name, named.shown_unit, named.shown(values)) for name, (named, values, *_) in found]


def _is_new(result: ResultColumn, seen: set[bytes]) -> bool:
    """Whether a result differs from those already shown.

    The library has many names for one number, such as a temperature on its way through a plant.
    """
    before = len(seen)
    seen.add(_outline(result.values))
    return len(seen) > before or not result.rank[0]


def _outline(values: Floats) -> bytes:
    with np.errstate(over="ignore"):
        return values.astype(np.float32).tobytes()


def rows_of(table: Sequence[Column], rows: Sequence[int]) -> list[Column]:
    return [column._replace(values=column.values[list(rows)]) for column in table]


def summary(cases: Cases) -> str:
    if cases.turning_points is not None:
        return f"{cases.status}: {counted(len(cases.given), 'point')}, {counted(len(cases.turning_points), 'turning point')}"
    others = (f", {count:,} {status}" for status in ("failed", "pending") if (count := cases.statuses.count(status)))
    return f"{cases.stats['converged']:,} of {counted(len(cases.given), 'case')} converged{''.join(others)}"


def text_table(cases: Cases, show: Sequence[str]) -> str:
    count, turns = len(cases.given), cases.turning_points or []
    most = count if show else MAX_ROWS if cases.turning_points is None else MAX_PATH_ROWS
    rows = sorted({*spread(count, most), *turns})
    keys = rows_of(key_columns(cases, with_status=bool(turns) or set(cases.statuses) != {"converged"}), rows)
    shown = rows_of(columns(cases, show, brief=True), rows) if "converged" in cases.statuses else []
    fewer = f"... {len(rows):,} of the {count:,} rows: name results with --show, or save them all with -o"
    return "\n\n".join(
        [*text_tables(keys, shown, None if show else MAX_COLUMNS), *[fewer] * (len(rows) < count), summary(cases)]
    )


def sections(cases: Cases, show: Sequence[str]) -> list[Section]:
    keys, shown, turns = key_columns(cases, with_status=True), columns(cases, show, brief=False), cases.turning_points
    turning = [section_of("Turning points", rows_of(keys, turns), rows_of(shown, turns))] if turns else []
    return [section_of("Cases", keys, shown), *turning]


def cases_document(cases: Cases, show: Sequence[str]) -> dict[str, Any]:
    """The JSON object of a sweep or a trace."""
    found = results(cases, show)
    table = np.reshape([result.values for result in found.values()], (len(found), len(cases.given))).T
    inputs, entries = [named.name for named in cases.inputs], list[dict[str, Any]]()
    for k, (status, given, row) in enumerate(zip(cases.statuses, cases.given.tolist(), table, strict=True)):
        numbers = row.tolist() if np.isfinite(row).all() else map(strict, row.tolist())
        entries.append(
            {
                "status": status,
                "inputs": dict(zip(inputs, given, strict=True)),
                "values": dict(zip(found, numbers, strict=True)),
            }
        )
        entries[k] |= {"case": cases.labels[k]} if cases.labels else {}
        entries[k]["messages"] = [as_json(message) for message in in_order(cases.case_messages.get(k, ()))]
    units = {named.name: named.si_unit for named in cases.inputs} | {name: r.named.si_unit for name, r in found.items()}
    turns = cases.turning_points
    path = (
        {}
        if turns is None
        else {"turning_points": [{"case": k, **{key: entries[k][key] for key in ("inputs", "values")}} for k in turns]}
    )
    return document(cases.status, in_order(cases.messages), units=units, stats=cases.stats, cases=entries, **path)
