"""Equation-oriented process modelling. What this module exports is the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowsheet.version import __version__

if TYPE_CHECKING:
    from flowsheet.api.cases import Sweep, Trace
    from flowsheet.api.check import Check
    from flowsheet.api.errors import ModelError, SolveError
    from flowsheet.api.fitting import Fit
    from flowsheet.api.model import Model, load, loads
    from flowsheet.api.optimum import Optimum
    from flowsheet.api.result import Result
    from flowsheet.api.root import RootResult, root
    from flowsheet.api.simulation import Simulation
    from flowsheet.api.symbolic import der, index, quantity

__all__ = [
    "Check",
    "Fit",
    "Model",
    "ModelError",
    "Optimum",
    "Result",
    "RootResult",
    "Simulation",
    "SolveError",
    "Sweep",
    "Trace",
    "__version__",
    "der",
    "index",
    "load",
    "loads",
    "quantity",
    "root",
]

# Imported on first use, so that the command starts without NumPy.
_HOMES = {
    "cases": ("Sweep", "Trace"),
    "check": ("Check",),
    "errors": ("ModelError", "SolveError"),
    "fitting": ("Fit",),
    "model": ("Model", "load", "loads"),
    "optimum": ("Optimum",),
    "result": ("Result",),
    "root": ("RootResult", "root"),
    "simulation": ("Simulation",),
    "symbolic": ("der", "index", "quantity"),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"flowsheet.api.{module}"), name)
        raise AttributeError(f"module 'flowsheet' has no attribute {name!r}")
