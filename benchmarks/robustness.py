"""How many published test problems each method solves, beside SciPy and Ipopt.

The general set is the 54 MINPACK runs of Paloschi and Perkins, as they stand and with their variables or equations
scaled. The chemical set names its sources in problems/chemical.json. Every answer is checked here, in plain floats. A
false claim is a reported success that fails the check, whether it is far from a root or only too inexact.

Usage: python benchmarks/robustness.py [--sets ...] [--methods ...] [--factors ...] [--scale M] [--verbose]
"""

import argparse
import json
import math
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from problems import minpack

import flowsheet as fs
from flowsheet.solvers.solve import METHODS

PEERS = ("hybr", "least_squares", "ipopt")
# From best to worst. A peer is given the best of its attempts.
GRADES = SOLVED, UNLISTED, FALSE_CLAIM, FAILED = "solved", "unlisted root", "false claim", "failed"


def restarted(problem: dict, factor: float) -> dict:
    """From a multiple of its start, inside the bounds. A start of all zeros becomes the factor, as in MINPACK."""
    zero = factor != 1 and not any(each["start"] for each in problem["vars"])
    variables = []
    for each in problem["vars"]:
        start = factor if zero else factor * each["start"]
        variables.append(each | {"start": min(max(start, each.get("min", -math.inf)), each.get("max", math.inf))})
    return problem | {"name": f"{problem['name']}*{factor:g}", "vars": variables}


def problem_set(name: str, factors: list[float] | None, scale: float) -> list[dict]:
    if name == "chemical":
        problems = json.loads((Path(__file__).parent / "problems" / "chemical.json").read_text())
        return [restarted(each, factor) for factor in factors for each in problems] if factors else problems
    problems = minpack.problems()
    if factors:
        problems = [restarted(each, factor) for factor in factors for each in problems if each["name"].endswith("_x1")]
    return problems + [minpack.scaled(each, which, scale) for which in ("variables", "functions") for each in problems]


def model_text(problem: dict) -> str:
    lines = [
        f"var {each['name']} ~ {each['start']!r} in {each.get('min', '-inf')} .. {each.get('max', 'inf')}"
        for each in problem["vars"]
    ]
    lines += [f"let {name} = {expression}" for name, expression in problem.get("lets", [])]
    return "\n".join(lines + [f"{expression} = 0" for expression in problem["equations"]])


def claims(problem: dict, method: str) -> Iterable[Iterable[float]]:
    if method in PEERS:
        from peers import Peers

        return getattr(Peers(problem), method)()
    try:
        result = fs.loads(model_text(problem)).solve(method=method)
    except fs.SolveError:
        return []
    return [[result[each["name"]] for each in problem["vars"]]]


def grade(problem: dict, x: Iterable[float]) -> str:
    """Inside the bounds, and at a listed root; in the general set, with a residual below 1e-6 in the original scale."""
    values = {each["name"]: float(value) for each, value in zip(problem["vars"], x, strict=True)}
    if not all(v.get("min", -math.inf) <= values[v["name"]] <= v.get("max", math.inf) for v in problem["vars"]):
        return FALSE_CLAIM
    if problem["source"] == minpack.SOURCE:
        return SOLVED if minpack.solved(problem, values) else FALSE_CLAIM
    for root in problem.get("roots") or [problem["solution"]]:
        if all(abs(values[name] - value) <= 1e-4 * abs(value) + 1e-12 for name, value in root.items()):
            return SOLVED
    return UNLISTED if minpack.solved(problem, values) and not problem.get("fades") else FALSE_CLAIM


def best_grade(problem: dict, method: str) -> str:
    best = FAILED
    for x in claims(problem, method):
        best = min(best, grade(problem, x), key=GRADES.index)
        if best == SOLVED:
            break
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sets", nargs="+", choices=("general", "chemical"), default=("general", "chemical"))
    parser.add_argument("--methods", nargs="+", choices=(*METHODS, *PEERS), default=(*METHODS, *PEERS))
    parser.add_argument("--factors", nargs="+", type=float, help="start from these multiples of the standard starts")
    parser.add_argument("--scale", type=float, default=5, help="scale the general set from 10^-SCALE to 10^SCALE")
    parser.add_argument("--verbose", action="store_true", help="name each problem that is not solved")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # The peers overflow on the way.
    print("| Set | Method | Solved | Unlisted roots | False claims | Seconds |\n|---|---|---|---|---|---|")
    for name in arguments.sets:
        problems = problem_set(name, arguments.factors, arguments.scale)
        for method in arguments.methods:
            counts, start = Counter(), time.perf_counter()
            for problem in problems:
                counts[result := best_grade(problem, method)] += 1
                if arguments.verbose and result != SOLVED:
                    print(f"  {problem['name']}: {result}", flush=True)
            cells = f"{counts[SOLVED]} of {len(problems)} | {counts[UNLISTED]} | {counts[FALSE_CLAIM]}"
            print(f"| {name} | {method} | {cells} | {time.perf_counter() - start:.0f} |", flush=True)


if __name__ == "__main__":
    main()
