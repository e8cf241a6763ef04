"""How a process that runs one command starts and ends. A program that imports flowsheet gets none of its settings."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

INTERRUPTED = 130
# At Python's default threshold of 700, garbage collection searches the modules and the syntax tree over and over.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def run_alone(command: Callable[[], int]) -> int:
    # The matrices are sparse or small, so that BLAS's threads only spin. Each copy of it reads this as it loads.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS, 50, 50)
    statuses: list[int] = []
    # What is registered first runs last.
    atexit.register(_leave, statuses)
    statuses.append(command())
    return statuses[0]


def quicken_imports(command: str) -> None:
    """Imports a command's module, and avoids the imports, compilation and garbage collection that it does not need."""
    from flowsheet.cache.bytecode import keep_bytecode

    keep_bytecode()
    # SciPy touches every attribute of NumPy, which would import these for nothing: a tenth of a warm run.
    for name in ("f2py", "testing", "polynomial"):
        spec = None if f"numpy.{name}" in sys.modules else find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(sys.modules["numpy"], name, module)
    # Modules last as long as the process, so there is no garbage to find among them.
    gc.disable()
    try:
        import_module(f"flowsheet.cli.{command}")
    finally:
        gc.freeze()
        gc.enable()


def report_interruption() -> int:
    print("interrupted", file=sys.stderr, flush=True)
    return INTERRUPTED


def _leave(statuses: list[int]) -> None:
    """Ends without freeing the objects one by one, unless the command ended in an exception."""
    for status in statuses:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
