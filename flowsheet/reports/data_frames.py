"""Results as data frames. Importing this module imports pandas."""

from collections.abc import Iterable

import pandas as pd

from flowsheet.arrays import Floats
from flowsheet.reports.plant import figures_across, stream_figures
from flowsheet.reports.values import VALUE_COLUMNS, value_rows
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named


def value_frame(listing: Iterable[Named], values: Floats) -> pd.DataFrame:
    frame = pd.DataFrame(value_rows(listing, values), columns=VALUE_COLUMNS)
    return frame.astype({"value": float, "shown_value": float}).set_index("name")


def stream_frame(system: System, values: Floats) -> pd.DataFrame:
    """The unit is part of the index, so that every column is numeric."""
    streams = stream_figures(system, values)
    rows = figures_across(streams)
    return pd.DataFrame(
        list(rows.values()),
        index=pd.MultiIndex.from_tuples(list(rows), names=["name", "unit"]),
        columns=pd.Index(list(streams), name="stream"),
        dtype=float,
    )
