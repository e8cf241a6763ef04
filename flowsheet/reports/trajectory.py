"""A simulated run, with a row for each time."""

from collections.abc import Sequence

from flowsheet.reports.selection import shown_selection
from flowsheet.reports.series import MAX_COLUMNS, Column, moves, text_tables
from flowsheet.studies.dynamics.trajectory import Trajectory


def time_column(run: Trajectory) -> Column:
    return Column("time", run.unit.text, run.unit.from_si(run.times))


def columns(run: Trajectory, show: Sequence[str]) -> list[Column]:
    """The columns that the patterns match.

    With no pattern they are the states, the user's own unknowns, and then whatever else varies.
    """
    names, states, found = run.system.names, set(run.states.tolist()), []
    for named in shown_selection(names, show):
        is_library = names.is_shipped(named)
        values = named.shown(run.of(named.slots))
        for name, slot, series in zip(named.names, named.slots.tolist(), values.T, strict=True):
            is_own_unknown = named.role == "var" and not is_library
            if show or (not named.is_copy and (is_own_unknown or moves(series))):
                rank = () if show else (is_library, slot not in states, name.count("."), not is_own_unknown)
                found.append((rank, Column(name, named.shown_unit, series)))
    return [column for _, column in sorted(found, key=lambda pair: pair[0])]


def summary(run: Trajectory) -> str:
    counts = [
        f"{run.stats[key]:,} {key if run.stats[key] != 1 else one}"
        for key, one in (("equations", "equation"), ("states", "state"), ("switches", "switch"))
    ]
    return f"{run.status}: {', '.join(counts)}"


def text_table(run: Trajectory, show: Sequence[str]) -> str:
    tables = text_tables([time_column(run)], columns(run, show), None if show else MAX_COLUMNS)
    return "\n\n".join([*tables, summary(run)])
