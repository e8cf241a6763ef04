"""Time and storage of each tearing method on the counterflow tubes, as the grid grows, beside SciPy's dense `hybr`.

Usage: python benchmarks/tearing.py
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize

import flowsheet as fs

TEXT = (Path(__file__).parent.parent / "examples/counterflow_tubes.fs").read_text()
GRIDS = (25, 100, 400)


def with_flowsheet(cells: int, tearing: str) -> float:
    return fs.loads(TEXT).solve(set={"N": cells}, tearing=tearing, tears=() if tearing == "none" else "bath")["tip"]


def with_scipy(cells: int) -> float:
    def residuals(unknowns: np.ndarray) -> np.ndarray:
        down, up, bath = np.r_[1, unknowns[:cells]], unknowns[cells : 2 * cells + 1], unknowns[2 * cells + 1 :]
        uptake, mean_up = 4 * (bath - (down[1:] + down[:-1]) / 2), (up[1:] + up[:-1]) / 2
        pumped = 1.5 * mean_up / (0.3 + mean_up)
        tubes = np.diff(down) - uptake / cells, np.diff(up) - pumped / cells
        return np.r_[*tubes, pumped - uptake - 0.6 * (bath - 1), up[-1] - down[-1]]

    return optimize.root(residuals, np.ones(3 * cells + 1), tol=1e-10).x[cells - 1]


def measured(solve: Callable[[], float], expected: float) -> str:
    """Storage is what Python and NumPy allocate, in a second run because tracing is slow. SuperLU's is not seen."""
    start = time.perf_counter()
    assert abs(solve() / expected - 1) < 1e-7
    seconds = time.perf_counter() - start
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:7.2f} s {peak / 2**20:5.1f} MB"


def main() -> None:
    methods = {
        tearing: partial(with_flowsheet, tearing=tearing)
        for tearing in ("none", "elimination", "implicit", "quasi-newton")
    }
    expected = {cells: with_flowsheet(cells, "none") for cells in GRIDS}
    with_flowsheet(GRIDS[0], "elimination")
    print(" " * 14 + "".join(f"{f'{3 * cells + 1} equations':>19}" for cells in GRIDS))
    for name, solve in (methods | {"SciPy hybr": with_scipy}).items():
        print(
            f"{name:<14}" + "".join(f"{measured(partial(solve, cells), expected[cells]):>19}" for cells in GRIDS),
            flush=True,
        )


if __name__ == "__main__":
    main()
