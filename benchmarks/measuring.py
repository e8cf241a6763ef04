"""Times a whole process, from its command to its printed answer."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Failed(SystemExit):
    """A command ended with a status other than zero."""


def measure(
    command: list[str],
    repeats: int = 3,
    variables: Mapping[str, str] | None = None,
    prepare: Callable[[], object] = lambda: None,
) -> Run:
    """The quickest of several runs, with its peak resident memory. `prepare` comes before each, off the clock."""
    runs = []
    for _ in range(repeats):
        prepare()
        runs.append(_run(command, {**os.environ, **(variables or {})}))
    return min(runs)


def _run(command: list[str], environment: Mapping[str, str]) -> Run:
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment) as process:
            assert process.stdout is not None
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        if process.returncode:
            errors.seek(0)
            raise Failed(f"{' '.join(command)} failed with status {process.returncode}\n{errors.read()[-1500:]}")
    return Run(seconds, usage.ru_maxrss / 1024, output)
