"""The cases that a sweep is asked for: every combination of its axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message, input_error
from flowsheet.studies.cases import Cases
from flowsheet.studies.parametric.inputs import check_distinct
from flowsheet.system.names import Named

MAX_CASES = 1_000_000


class SweepAxis(NamedTuple):
    """Inputs that move together. `values` has a row for each step and a column for each input, in SI."""

    inputs: list[Named]
    values: Floats
    labels: Sequence[str] = ()
    notes: Sequence[Message] = ()


def check_count(count: int) -> None:
    if count > MAX_CASES:
        raise input_error(f"{count:,} cases are too many: a sweep can have at most {MAX_CASES:,}")


def grid(axes: Sequence[SweepAxis]) -> Cases:
    """Every combination of the axes, still unsolved. The last axis moves fastest, and only the first may have labels."""
    inputs, counts = [named for axis in axes for named in axis.inputs], [len(axis.values) for axis in axes]
    check_distinct(inputs)
    check_count(count := math.prod(counts))
    steps = [np.arange(count) // math.prod(counts[k + 1 :]) % counts[k] for k in range(len(axes))]
    return Cases(
        inputs,
        np.hstack([axis.values[step] for axis, step in zip(axes, steps, strict=True)]),
        ["pending"] * count,
        labels=[axes[0].labels[step] for step in steps[0].tolist()] if axes[0].labels else (),
        messages=[note for axis in axes for note in axis.notes],
    )
