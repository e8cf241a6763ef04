"""Whole processes, from the command to the printed answer, beside a peer's program for the same model.

A cold run starts with an empty cache, a new one with all but the compiled model, and a warm one with that too. The ratio
is the peer's time over ours. The peers are in the `benchmark` extra, which may be installed in an environment of its own.

Usage: python benchmarks/speed.py [ROW ...] [--repeats N] [--growth] [--scale S] [--peer-python PATH]
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import flat_files
from measuring import Failed, Run, measure

HERE = Path(__file__).parent
FLOWSHEET = [sys.executable, "-m", "flowsheet"]


class Peer(NamedTuple):
    """A program in rivals/, which takes the size last and prints its answers as JSON."""

    name: str
    words: tuple[str, ...]
    tolerance: float = 1e-6


class Row(NamedTuple):
    """`model` is a file in models/, a style of flat file, or nothing for --help. `size_name` is a param of the file."""

    model: str
    shown: tuple[str, ...] = ()
    size: int = 0
    size_name: str = ""
    peer: Peer | None = None
    caches: tuple[str, ...] = ("cold",)
    known: Mapping[str, float] = {}
    scales: bool = True


EVERY_CACHE = ("cold", "new", "warm")
# IDAES has correlations of its own, and a flash magnifies the difference.
OTHER_DATA = 0.02
TRAIN = Row("column_train", ("top",), 1000, "towers", Peer("CasADi", ("train_casadi.py",)))
ROWS = {
    "help": Row("", caches=("warm",)),
    "tiny": Row("tiny", caches=EVERY_CACHE, known={"x": math.sqrt(2)}),
    "flash": Row("flash", ("drum.*",), peer=Peer("IDAES", ("flash_idaes.py",), OTHER_DATA), caches=EVERY_CACHE),
    "column": Row(
        "column",
        ("column.distillate.*", "column.bottoms.*"),
        12,
        "stages",
        Peer("IDAES", ("column_idaes.py",), OTHER_DATA),
        EVERY_CACHE,
        scales=False,
    ),
    "recycle": Row(
        "recycle",
        ("drum.vapor.*", "column.distillate.*", "column.bottoms.*"),
        peer=Peer("IDAES", ("recycle_idaes.py",), OTHER_DATA),
        caches=EVERY_CACHE,
    ),
    "debutanizer": Row("debutanizer", ("column.distillate.*",), 60, "stages", caches=("cold", "new"), scales=False),
    "debutanizer-600": Row("debutanizer", ("column.distillate.*",), 600, "stages", caches=("new",), scales=False),
    "flashes": Row("flashes", ("drum[1].*",), 300, "drums", caches=("new",)),
    "named-units": Row("named_units", ("drum1.*",), 400, caches=("new",)),
    "library-train": Row("library_train", ("last_bottoms",), 110, "columns", caches=("new",)),
    **{f"flat-{style}": Row(style, size=5000) for style in flat_files.STYLES},
    "chain": Row("chain", ("outlet",), 10_000, "N", Peer("SciPy", ("chains_scipy.py", "single"))),
    "chain-coupled": Row("chain_coupled", ("outlet*",), 10_000, "N", Peer("SciPy", ("chains_scipy.py", "coupled"))),
    "bratu": Row("bratu", ("peak",), 500, "N", Peer("SciPy", ("bratu_scipy.py",))),
    "train-100": TRAIN._replace(size=100),
    "train-1000": TRAIN,
}
LINE = "{:<16}{:>7} {:<6}{:>10}{:>8}{:>7}  {:<8}{:>8}{:>7}{:>7}  {}"


class Bench:
    """Works in a scratch folder, and leaves the user's cache alone."""

    def __init__(self, scratch: Path, repeats: int, peer_python: str) -> None:
        self._scratch, self._repeats, self._peer_python = scratch, repeats, peer_python
        self.is_sound = True

    def report(self, name: str, row: Row) -> None:
        command, known = self._command(row)
        peer = row.peer and self._peer(row.peer, row.size)
        expected = json.loads(peer.output.splitlines()[-1]) if peer else known
        for cache in row.caches:
            ours = self._ours(command, cache)
            result = json.loads(ours.output) if ours and row.model else {}
            verdict = _verdict(result["values"], expected, row.peer.tolerance if row.peer else 1e-6) if result else ""
            self.is_sound &= not verdict.startswith("DIFFER")
            equations, ratio = result.get("stats", {}).get("equations"), ours and peer and peer.seconds / ours.seconds
            print(
                LINE.format(
                    *(name, row.size or "", cache, f"{equations:,}" if equations else "", *_figures(ours)),
                    *((row.peer.name, *_figures(peer)) if row.peer else ("", "", "")),
                    *(f"{ratio:.1f}" if ratio else "", verdict),
                ).rstrip(),
                flush=True,
            )

    def _command(self, row: Row) -> tuple[list[str], Mapping[str, float]]:
        if not row.model:
            return [*FLOWSHEET, "--help"], {}
        path, known = HERE / "models" / f"{row.model}.fs", row.known
        if row.model in flat_files.STYLES:
            path, (text, known) = self._scratch / "flat.fs", flat_files.STYLES[row.model](row.size)
            path.write_text(text)
        if row.model == "named_units":
            (path := self._scratch / "named.fs").write_text(_named_units(row.size))
        size = ["--set", f"{row.size_name}={row.size}"] if row.size_name else []
        shown = [word for pattern in row.shown or known for word in ("--show", pattern)]
        return [*FLOWSHEET, "solve", str(path), *size, *shown, "--json"], known

    def _ours(self, command: list[str], cache: str) -> Run | None:
        folder = self._scratch / "cache"
        variables = {"XDG_CACHE_HOME": str(folder), "FLOWSHEET_NO_CACHE": ""}
        removed = {"cold": folder, "new": folder / "flowsheet" / "models"}.get(cache)
        if cache != "cold" and not self._measure(command, 1, variables):
            return None
        return self._measure(command, self._repeats, variables, removed)

    def _peer(self, peer: Peer, size: int) -> Run | None:
        program, *words = peer.words
        command = [self._peer_python, str(HERE / "rivals" / program), *words, *([str(size)] if size else [])]
        self._provide_ipopt()
        return self._measure(command, self._repeats, {"PATH": os.environ["PATH"] + os.pathsep + str(self._scratch)})

    def _provide_ipopt(self) -> None:
        """Failing Ipopt, IDAES gets POUNCE, a port of it. The `pounce` script would start Python for every call."""
        if not (link := self._scratch / "ipopt").is_symlink():
            ask = "from importlib.util import find_spec; spec = find_spec('pounce'); print(spec.origin if spec else '')"
            if origin := subprocess.check_output([self._peer_python, "-c", ask], text=True).strip():
                link.symlink_to(Path(origin).parent / "bin" / "pounce")

    def _measure(
        self, command: list[str], repeats: int, variables: dict[str, str], removed: Path | None = None
    ) -> Run | None:
        try:
            return measure(command, repeats, variables, lambda: removed and shutil.rmtree(removed, ignore_errors=True))
        except Failed as failure:
            print(failure, file=sys.stderr)
            self.is_sound = False
            return None


def _named_units(count: int) -> str:
    """Feeds, heaters and drums that each have a name of their own, as in a file that a program has written."""
    lines = ["import process", "fluid f = ideal(pentane, hexane, heptane)"]
    for k in range(1, count + 1):
        lines += [
            f"unit feed{k} = Feed(F = {k} [mol/s], z = [0.3, 0.3, 0.4], T = 300 [K], P = 3 [bar])",
            f"unit heater{k} = Heater(T = {365 + 10 * k / count} [K])",
            f"unit drum{k} = Flash(P = 1 [bar], Q = 0)",
            f"connect feed{k}.outlet -> heater{k}.inlet\nconnect heater{k}.outlet -> drum{k}.inlet",
        ]
    return "\n".join(lines)


def _figures(run: Run | None) -> tuple[str, str]:
    return (f"{run.seconds:.2f}", f"{run.megabytes:.0f}") if run else ("failed", "")


def _verdict(values: Mapping[str, float], expected: Mapping[str, float], tolerance: float) -> str:
    if not expected:
        return "converged"
    gap = max(abs(values[name] / value - 1) for name, value in expected.items())
    return f"agree to {gap:.0e}" if gap <= tolerance else f"DIFFER by {gap:.0e}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.rpartition("Usage")[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"a name or its beginning (default: {', '.join(ROWS)})")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest of this many runs counts (default: 3)")
    parser.add_argument("--growth", action="store_true", help="also run each row that scales at a tenth of its size")
    parser.add_argument("--scale", type=float, default=1, help="multiply the size of each row that scales")
    parser.add_argument("--peer-python", default=sys.executable, help="the Python that has the peers")
    arguments = parser.parse_args()
    chosen: list[str] = []
    for word in arguments.rows or ROWS:
        names = [word] if word in ROWS else [name for name in ROWS if name.startswith(word)]
        chosen += names or parser.error(f"there is no row '{word}'")
    print(LINE.format("row", "size", "cache", "equations", "s", "MB", "peer", "s", "MB", "ratio", "answers"))
    with tempfile.TemporaryDirectory() as scratch:
        bench, done = Bench(Path(scratch), arguments.repeats, arguments.peer_python), []
        for name in chosen:
            row = ROWS[name]
            shares = (0.1, 1) if arguments.growth else (1,)
            sizes = [max(2, round(row.size * arguments.scale * share)) for share in shares]
            for sized in [row._replace(size=size) for size in sizes] if row.size and row.scales else [row]:
                if sized not in done:
                    bench.report(name, sized)
                    done.append(sized)
    return 0 if bench.is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
