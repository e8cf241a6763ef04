"""Bratu's problem by Newton's method on SciPy's sparse LU.

Usage: python benchmarks/rivals/bratu_scipy.py SIDE
"""

import json
import sys

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

LAMBDA = 6


def peak(side: int) -> float:
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = sparse.kronsum(line, line, format="csc")
    u = np.zeros(side**2)
    for _ in range(20):
        source = LAMBDA / (side + 1) ** 2 * np.exp(u)
        residual = laplacian @ u - source
        if np.abs(residual).max() < 1e-8 * source.max():
            return float(u.max())
        # The pattern is symmetric, so this ordering fills in less than the default.
        u -= splu(laplacian - sparse.diags_array(source, format="csc"), permc_spec="MMD_AT_PLUS_A").solve(residual)
    raise SystemExit("Newton's method did not converge")


if __name__ == "__main__":
    print(json.dumps({"peak": peak(int(sys.argv[1]))}))
