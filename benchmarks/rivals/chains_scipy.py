"""The two rows of tanks, one tank after another with SciPy's root finders.

Usage: python benchmarks/rivals/chains_scipy.py single|coupled TANKS
"""

import json
import math
import sys

from scipy.optimize import brentq, fsolve


def single(tanks: int) -> dict[str, float]:
    c = 1.0
    for _ in range(tanks):
        c = brentq(lambda c, before: before - c - 5 / tanks * c**2, 0, c, args=(c,))
    return {"outlet": c}


def coupled(tanks: int) -> dict[str, float]:
    def balances(state: list[float], before: list[float]) -> list[float]:
        a, b, T = state
        rate = 3 / tanks * math.exp(4000 / 300 - 4000 / T) * a * b
        return [before[0] - a - rate, before[1] - b - rate, T - before[2] - 40 * rate + 2 / tanks * (T - 300)]

    state = [1.0, 1.2, 300.0]
    for _ in range(tanks):
        state = fsolve(balances, state, args=(state,), xtol=1e-10).tolist()
    return {"outlet": state[0], "outlet_T": state[2]}


if __name__ == "__main__":
    print(json.dumps({"single": single, "coupled": coupled}[sys.argv[1]](int(sys.argv[2]))))
