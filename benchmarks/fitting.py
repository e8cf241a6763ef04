"""Fits a four-parameter formula to more and more rows, as whole commands, beside SciPy's curve_fit.

Usage: python benchmarks/fitting.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

MODEL = "param a = 1, k = 1, w = 2.5, c = 0, x = 0\nlet y = a * exp(-k * x) * cos(w * x) + c\n"
PEER = """
import sys, numpy as np
from scipy.optimize import curve_fit
x, y = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
print(curve_fit(lambda x, a, k, w, c: a * np.exp(-k * x) * np.cos(w * x) + c, x, y, [1, 1, 2.5, 0])[0][1])
"""


def timed(*command: object) -> tuple[float, str]:
    start = time.perf_counter()
    output = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, output


with tempfile.TemporaryDirectory() as folder:
    model, data = Path(folder, "m.fs"), Path(folder, "d.csv")
    model.write_text(MODEL)
    for rows in (25_000, 100_000, 400_000):
        x = np.linspace(0, 5, rows)
        y = 3 * np.exp(-0.6 * x) * np.cos(3 * x) + 1 + np.random.default_rng(0).normal(0, 0.05, rows)
        np.savetxt(data, np.c_[x, y], "%.9g", ",", header="x,y", comments="")
        ours, output = timed(
            Path(sys.executable).with_name("flowsheet"), "fit", model, data, "--estimate", "a,k,w,c", "--json"
        )
        peer, k = timed(sys.executable, "-c", PEER, data)
        print(
            f"{rows:>8,} rows: {ours:.1f} s, k = {json.loads(output)['estimates']['k']:.7f}; curve_fit {peer:.1f} s, k = {float(k):.7f}"
        )
