"""Times a whole process, from its command to its printed answer."""

import os
import subprocess
import time
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: list[str], repeats: int = 3) -> Run:
    """The quickest of several runs, with its peak resident memory."""
    return min(_run(command) for _ in range(repeats))


def _run(command: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed with status {process.returncode}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, output)
