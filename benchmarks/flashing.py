"""Three-phase flashes at seeded random temperatures, pressures and compositions, as whole processes, beside thermo.

With an empty cache we read the databank, as thermo does when it is given names. With a warm one we do not, and nor does
thermo when it is given the constants.

Usage: python benchmarks/flashing.py [FLASHES [REPEATS]]
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import measure

HERE = Path(__file__).parent
COMPONENTS = "methane", "propane", "decane", "water"


def write_cases(path: Path, count: int) -> None:
    random = np.random.default_rng(0)
    z = random.dirichlet([16, 4, 10, 10], count)
    table = np.c_[random.uniform(290, 370, count), random.uniform(5e5, 40e5, count), z]
    header = ",".join(["well.T [K]", "well.P [Pa]", *(f"well.z[{name}]" for name in COMPONENTS)])
    np.savetxt(path, table, delimiter=",", header=header, comments="")


def main(count: int = 1000, repeats: int = 3) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        cases, cache = Path(scratch) / "cases.csv", Path(scratch) / "cache"
        write_cases(cases, count)
        rival = [sys.executable, str(HERE / "rivals" / "three_phase_thermo.py"), str(cases)]
        peer, peer_with_databank = measure(rival, repeats), measure([*rival, "databank"], repeats)
        command = [sys.executable, "-m", "flowsheet", "sweep", str(HERE / "models" / "three_phase.fs"), "--json"]
        command += ["--cases", str(cases), "--jobs", "1", "--show", "well.outlet.*_fraction"]
        variables = {"XDG_CACHE_HOME": str(cache), "FLOWSHEET_NO_CACHE": ""}
        cold = measure(command, repeats, variables, lambda: shutil.rmtree(cache, ignore_errors=True))
        warm = measure(command, repeats, variables)
    for name, ours, theirs in (("with the databank", cold, peer_with_databank), ("without it", warm, peer)):
        figures = (f"{run.seconds:5.2f} s{run.megabytes:5.0f} MB" for run in (ours, theirs))
        print(
            f"{name:<20}flowsheet {next(figures)}   thermo {next(figures)}   ratio {theirs.seconds / ours.seconds:.1f}"
        )
    gaps = []
    for case, amounts in zip(json.loads(warm.output)["cases"], json.loads(peer.output), strict=True):
        vapor, heavy = (case["values"][f"well.outlet.{phase}_fraction"] for phase in ("vapor", "heavy"))
        gaps.append(np.abs(np.sort([vapor, heavy, 1 - vapor - heavy]) - [0, 0, *amounts][-3:]).max())
    three = sum(len(theirs) == 3 for theirs in json.loads(peer.output))
    print(f"{three} of {count} have three phases, and the amounts of the phases differ by at most {max(gaps):.0e}")
    return int(max(gaps) > 1e-4)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
