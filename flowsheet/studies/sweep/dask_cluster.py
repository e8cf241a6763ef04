"""Reaches a Dask scheduler, or starts one on loopback with worker processes."""

import logging
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

from flowsheet.diagnostics import input_error

CONNECT_SECONDS = 10
_LOOPBACK = "127.0.0.1"
# Each worker has one core to itself.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORKER = "--no-nanny --no-dashboard --nthreads 1 --memory-limit 0 --death-timeout 30 --preload flowsheet.studies.sweep.executors"


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address."""
    with _quiet():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, ImportError) as error:
            hint = "start one with 'dask scheduler', and give the address that it prints"
            raise input_error(f"cannot reach a scheduler at '{address}': {error}", hint=hint) from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


@contextmanager
def local_workers(count: int) -> Iterator[Any]:
    """A client of a new local cluster. Its workers are started as separate programs, because those that Dask starts
    would import the user's script, and so run it again.
    """
    with _quiet(), ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        options = {"dashboard_address": f"{_LOOPBACK}:0", "scheduler_kwargs": {"dashboard": False}}
        address = stack.enter_context(LocalCluster(n_workers=0, host=_LOOPBACK, **options)).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *_WORKER.split()]
        command += ["--host", _LOOPBACK, "--dashboard-address", f"{_LOOPBACK}:0", "--local-directory", folder]
        # The script's own folder is left out, since the user's files there might hide a package.
        paths = os.pathsep.join([*map(os.path.abspath, filter(None, sys.path[1:])), str(Path(__file__).parents[3])])
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": paths}
        nothing = subprocess.DEVNULL
        for _ in range(count):
            # In a session of its own, it does not see the terminal's Ctrl-C.
            worker = subprocess.Popen(
                command,
                stdin=nothing,
                stdout=nothing,
                stderr=nothing,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        yield stack.enter_context(connected(address))


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for troubles that the sweep gets over, and reports in its own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="distributed")
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL + 1)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
