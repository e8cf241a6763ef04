"""Random feasible flashes, columns and recycles over every property method, with no guesses, checked against `thermo`.

Usage: python benchmarks/plants.py [COUNT [FIRST_SEED]]

The text of each case that fails is printed, so that it can be run alone.
"""

import sys
import time
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

import flowsheet as fs

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from random_plants import NoReference, case_of


def run(seed: int) -> tuple[str, str, float, str]:
    (case, solve_and_check), start = case_of(seed), time.perf_counter()
    try:
        solve_and_check(case)
        outcome, detail = "right", ""
    except (fs.SolveError, fs.ModelError) as error:
        outcome, detail = "failed", str(error).splitlines()[0]
    except NoReference as error:
        outcome, detail = "not set up", str(error)
    except AssertionError as error:
        outcome, detail = "WRONG", str(error)
    report = f"# seed {seed}, {outcome}: {detail}\n{case.text}" if detail else ""
    return solve_and_check.__name__, outcome, time.perf_counter() - start, report


def main(count: int = 300, first: int = 0) -> None:
    outcomes: dict[str, Counter[str]] = {}
    seconds = []
    with Pool() as pool:
        for kind, outcome, took, report in pool.imap_unordered(run, range(first, first + count)):
            outcomes.setdefault(kind, Counter())[outcome] += 1
            seconds.append(took)
            print(len(seconds), end="\r", file=sys.stderr)
            if report:
                print(report, flush=True)
    for kind, counts in [*sorted(outcomes.items()), ("all", sum(outcomes.values(), Counter[str]()))]:
        print(
            f"{kind:<11}{counts['right']:>4} of {counts.total()} right, {counts['failed']} failed, {counts['WRONG']} wrong"
        )
    print(f"median {sorted(seconds)[len(seconds) // 2]:.1f} s, longest {max(seconds):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
