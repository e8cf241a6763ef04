"""Sweeps of the ammonia loop, as whole processes: the time for each case, and what a second job gains.

Usage: python benchmarks/sweeping.py [CASES_IN_THE_LONG_SWEEP]
"""

import json
import sys
from pathlib import Path

from measuring import measure

MODEL = Path(__file__).parent.parent / "examples" / "ammonia_loop.fs"
RANGE = "separator.T=-25..-5 degC:{}"
GRID = ["separator.T=-25..-5 degC:{}", "recycle.z[argon]=0.03..0.12:25"]


def sweep(title: str, vary: list[str], *words: str) -> tuple[float, list[dict]]:
    command = [sys.executable, "-m", "flowsheet", "sweep", str(MODEL), "--json", *words]
    run = measure(command + [word for one in vary for word in ("--vary", one)], repeats=1)
    cases = json.loads(run.output)["cases"]
    solved = sum(case["status"] == "converged" for case in cases)
    print(
        f"{title:<28}{solved:>7} of {len(cases):<7}{run.seconds:7.1f} s{1000 * run.seconds / len(cases):7.1f} ms a case"
    )
    return run.seconds, cases


if __name__ == "__main__":
    sweep("range, all values", [RANGE.format(1000)])
    sweep("grid, all values", [GRID[0].format(40), GRID[1]])
    long = [GRID[0].format(int(sys.argv[1]) // 25 if sys.argv[1:] else 400), GRID[1]]
    (one, alone), (two, shared) = (
        sweep(f"long grid, --jobs {jobs}", long, "--show", "product", "--jobs", jobs) for jobs in "12"
    )
    print(
        f"two jobs are {one / two:.2f} times as fast; the results are {'the same' if alone == shared else 'DIFFERENT'}"
    )
