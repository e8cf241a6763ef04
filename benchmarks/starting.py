"""Starts plants with no guesses, and shows which fall-backs of initialisation they need.

Each seed gives a column rating, a design made of its results, a reactor, and one of tests/plants, varied. A case
that converges after a fall-back was tried is solved again without it. If it then fails, that fall-back has rescued it.
A rating or a varied plant that fails may have no solution, so each failure is saved in the current folder to be looked at.

Usage: python benchmarks/starting.py [COUNT [FIRST_SEED]]
"""

import random
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import flowsheet as fs
from flowsheet.steady.attempts import FALLBACKS

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))
from random_designs import ColumnDraw  # noqa: E402

PLANTS = sorted((TESTS / "plants").glob("*.fs"))
# These run inside the column's procedure, after Newton's method has failed there.
OF_COLUMNS = ["short column", "adding stages", "pseudo-transient column"]


def varied(text: str, rng: random.Random) -> str:
    """All the flows and duties change by one factor and all the pressures by another. Each temperature moves a little."""
    size, pressure = 10 ** rng.uniform(-2, 1), rng.uniform(0.9, 1.1)
    factors = dict.fromkeys(("kmol/h", "kg/h", "kW", "MW", "m^3", "kW/K"), size) | {"bar": pressure, "atm": pressure}

    def changed(found: re.Match[str]) -> str:
        value, unit = float(found[1]), found[2]
        return f"{value * factors.get(unit, 1) + rng.uniform(-2, 2) * (unit == 'degC'):.6g} [{unit}]"

    return re.sub(r"(-?[\d.]+) \[([^\]]+)\]", changed, text)


def reactor(rng: random.Random) -> str:
    """A tank that may ignite, and whose vapour may vanish as it does. It always has a steady state."""
    return f"""import process
fluid f = {rng.choice(["ideal", "peng_robinson"])}(A = "propylene", B = "benzene", C = "cumene")
reaction r: A + B -> C
model Alkylation extends Kinetics
    let k = {10 ** rng.uniform(-7, -4.5):.3g} [m^3/(mol*s)] * exp({rng.uniform(6, 14):.1f}e3 [K] * (1 / 430 [K] - 1 / T))
    rate[r] = k * concentration[A] * concentration[B]
end
unit feed = Feed(F = 30 [mol/s], z = [{rng.uniform(0.1, 0.45):.3f}, 0.6, 0], T = {rng.uniform(330, 430):.1f} [K], P = {rng.uniform(8, 30):.1f} [bar])
unit tank = CSTR(reactions = [r], kinetics = Alkylation, volume = {rng.uniform(1, 30):.1f} [m^3], {rng.choice(["Q = 0", "T = 440 [K]"])})
connect feed.outlet -> tank.inlet
"""


def solved(text: str) -> fs.Result | None:
    try:
        return fs.loads(text).solve()
    except (fs.SolveError, fs.ModelError):
        return None


def trial(kind: str, name: str, text: str, counts: Counter[tuple[str, str]]) -> fs.Result | None:
    counts[kind, "tried"] += 1
    if (result := solved(text)) is None:
        Path(f"{name}.fs").write_text(text)
        return None
    counts[kind, "solved"] += 1
    attempts = result.to_dict()["initialisation"]
    for method in {attempt["method"] for attempt in attempts}:
        counts[method, "tried"] += 1
        if method in FALLBACKS:
            FALLBACKS.remove(method)
            counts[method, "solved"] += solved(text) is None
            FALLBACKS.append(method)
        else:
            counts[method, "solved"] += any(a["method"] == method and a["outcome"] == "solved" for a in attempts)
    return result


def run(seed: int) -> Counter[tuple[str, str]]:
    counts, draw, plant = Counter[tuple[str, str]](), ColumnDraw(seed), PLANTS[seed % len(PLANTS)]
    if rated := trial("column ratings", f"rating_{seed}", draw.text(draw.rating), counts):
        trial("column designs", f"design_{seed}", draw.text(draw.design(rated)), counts)
    trial("reactors", f"reactor_{seed}", reactor(random.Random(seed)), counts)
    trial("varied plants", f"{plant.stem}_{seed}", varied(plant.read_text(), random.Random(seed)), counts)
    return counts


def main(count: int = 180, first: int = 0) -> None:
    with ProcessPoolExecutor() as pool:
        counts = sum(pool.map(run, range(first, first + count)), Counter[tuple[str, str]]())
    for kind in ("column ratings", "column designs", "reactors", "varied plants"):
        print(f"{kind:<24}{counts[kind, 'solved']:>4} of {counts[kind, 'tried']} converge")
    for method in FALLBACKS + OF_COLUMNS:
        print(f"{method:<24}{counts[method, 'solved']:>4} rescued, of {counts[method, 'tried']} that tried it")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
