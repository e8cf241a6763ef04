"""The page for a simulated run: its messages, a chart for each variable or array, and the table."""

from collections.abc import Sequence
from pathlib import PurePath

from flowsheet.reports.html.frame import framed_page
from flowsheet.reports.html.series import array_charts, column_table
from flowsheet.reports.trajectory import columns, time_column
from flowsheet.studies.dynamics.trajectory import Trajectory


def trajectory_page(run: Trajectory, show: Sequence[str]) -> str:
    time, shown = time_column(run), columns(run, show)
    contents = {"Charts": array_charts(time, shown), "Values": column_table([time], shown)} if len(run.times) else {}
    return framed_page(PurePath(run.system.names.file).name, run.status, run.stats, run.messages, contents)
