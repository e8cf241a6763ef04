"""The train of columns in CasADi: SX, vectorised over each tower, with its Newton method.

Usage: python benchmarks/rivals/train_casadi.py TOWERS
"""

import json
import sys

import casadi
import numpy as np

STAGES, COMPONENTS, VAPOUR = 40, 12, 2.5


def top_temperature(towers: int) -> float:
    component, stage = np.arange(1, COMPONENTS + 1), np.arange(1, STAGES + 1)
    antoine = np.tile(10.3 + 0.6 * (component - 1) / (COMPONENTS - 1), (STAGES, 1))
    liquid = np.where(stage == STAGES, 0.5, np.where(stage <= STAGES / 2, 2.0, 3.0))
    unknowns, residuals = [], []
    feed = casadi.DM.ones(1, COMPONENTS) / COMPONENTS
    for k in range(1, towers + 1):
        x, y, T = (
            casadi.SX.sym("x", STAGES, COMPONENTS),
            casadi.SX.sym("y", STAGES, COMPONENTS),
            casadi.SX.sym("T", STAGES),
        )
        down, nothing = casadi.repmat(liquid, 1, COMPONENTS) * x, casadi.SX(1, COMPONENTS)
        up = casadi.vertcat(0.5 * y[0, :], VAPOUR * y[1:, :])
        balance = casadi.vertcat(nothing, down[:-1, :]) + casadi.vertcat(up[1:, :], nothing) - down - up
        balance[STAGES // 2, :] += feed
        equilibrium = y - x * casadi.exp(antoine - casadi.repmat(3700 / T, 1, COMPONENTS))
        unknowns += [casadi.vec(x), casadi.vec(y), T]
        residuals += [casadi.vec(balance), casadi.vec(equilibrium), casadi.sum2(y) - 1]
        feed = 0.5 * x[-1, :] + 0.5 * (1 + 0.5 * np.sin(k + 1) * (component[None, :] - 6.5) / 5.5) / 12
    system = {"x": casadi.vertcat(*unknowns), "g": casadi.vertcat(*residuals)}
    solver = casadi.rootfinder("train", "newton", system, {"abstol": 1e-10, "linear_solver": "csparse"})
    start = np.tile(np.r_[np.full(2 * STAGES * COMPONENTS, 1 / COMPONENTS), np.full(STAGES, 350.0)], towers)
    return float(solver(x0=start)["x"][-STAGES])


if __name__ == "__main__":
    print(json.dumps({"top": top_temperature(int(sys.argv[1]))}))
