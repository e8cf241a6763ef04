"""A model, loaded or built, with a method for each command."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flowsheet.api.builder import Builder
from flowsheet.api.check import Check
from flowsheet.api.compilation import Compilations, settings_of
from flowsheet.api.errors import SolveError, public_errors
from flowsheet.api.result import Result
from flowsheet.api.saved import Start, with_start
from flowsheet.api.solving import check, solve
from flowsheet.api.values import as_list, target_text
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, MissingValue, input_error
from flowsheet.language.loader import load_file, load_source, load_text
from flowsheet.language.modules import Module
from flowsheet.language.printer import to_text
from flowsheet.reports.messages import render
from flowsheet.steady.options import Options

if TYPE_CHECKING:
    from flowsheet.api.cases import Sweep, Trace
    from flowsheet.api.fitting import Fit
    from flowsheet.api.optimum import Optimum
    from flowsheet.api.simulation import Simulation

Names = str | Sequence[Any]


class Model(Builder):
    """`Model()` is an empty flowsheet, and `Model("Tank")` a model that others can hold as a unit or a port."""

    _compiled: tuple[object, Compilations] | None = None

    @public_errors()
    def solve(
        self,
        *,
        set: Mapping[Any, Any] | None = None,
        start: Start = None,
        method: str = "auto",
        tearing: str = "auto",
        tears: Names = (),
        tol: float = 1e-10,
        scaling: bool = True,
        sensitivity: Names = (),
    ) -> Result:
        """The steady state. `set` gives params and variables values; `start` is a result, its file, or SI values by name."""
        options, compilations = Options(method, tearing, tol, scaling), self._compilations()
        settings, starting = with_start(settings_of(set), start)
        if as_list(sensitivity):
            from flowsheet.api.sensitivity import differentiated

            found = differentiated(compilations, settings, starting, options, tears, sensitivity)
            found._raise_if_failed()
            return found
        live = compilations.live(settings)
        result = solve(*live, starting, options, tears) if live else None
        if result is None or result.status != "converged":
            # With the values compiled in, a failure is explained exactly as it would be in a file.
            result = solve(compilations.folded(settings), None, starting, options, tears)
        result._raise_if_failed()
        return result

    @public_errors()
    def check(self, *, set: Mapping[Any, Any] | None = None, tearing: str = "auto", tears: Names = ()) -> Check:
        """All that can be known without solving."""
        return check(self._compilations().folded(settings_of(set)), Options(tearing=tearing), tears)

    @public_errors()
    def simulate(
        self, until: Any, points: int = 101, *, set: Mapping[Any, Any] | None = None, start: Start = None
    ) -> Simulation:
        """From time zero to `until`, in seconds or as in "2 h". `start` holds guesses for time zero, as for `solve`."""
        from flowsheet.api.simulation import Simulation, output_times
        from flowsheet.studies.dynamics.simulation import Dynamics

        times, unit = output_times(until, points)
        module, settings, starting = self._study(set, start)
        run = Simulation(Dynamics(module, settings).simulate(times, unit, starting))
        run._raise_if_failed()
        return run

    @public_errors()
    def fit(
        self,
        data: Any,
        estimate: Names,
        *,
        set: Mapping[Any, Any] | None = None,
        bounds: Mapping[Any, Any] | None = None,
        method: str = "auto",
        corrector: str | None = None,
        q: float | None = None,
        predictor: str | None = None,
        steps: int | None = None,
    ) -> Fit:
        """Least-squares estimates from a file, a dict of columns or a DataFrame. The last four are for "continuation"."""
        from flowsheet.api.fitting import fit, reasons
        from flowsheet.studies.fit.fitting import Unstartable

        given = {"corrector": corrector, "q": q, "predictor": predictor, "steps": steps}
        try:
            module, settings = self._compilations().module, settings_of(set)
            result = fit(module, settings, data, estimate, bounds or {}, method, given)
        except Unstartable as error:
            raise SolveError(render(reasons(error))) from None
        result._raise_if_failed()
        return result

    @public_errors()
    def sweep(
        self,
        vary: Any = None,
        *,
        cases: Any = None,
        set: Mapping[Any, Any] | None = None,
        start: Start = None,
        show: str | Sequence[str] = (),
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Sweep:
        """Solves each row of `cases` at each combination of `vary`, as in {"T": "300 K..320 K:5", "k": [1, 2]}.

        `show` limits the names that are kept. `progress` is told how many cases are done, and of how many.
        """
        from flowsheet.api.studies import sweep

        module, settings, starting = self._study(set, start)
        result = sweep(module, settings, vary, cases, starting, as_list(show), jobs, scheduler, progress)
        result._raise_if_failed()
        return result

    @public_errors()
    def trace(
        self,
        vary: Any,
        *,
        set: Mapping[Any, Any] | None = None,
        start: Start = None,
        show: str | Sequence[str] = (),
        steps: int = 2000,
    ) -> Trace:
        """Follows one branch round its turning points. `vary` is as in {"T": "300 K..320 K"} or {"Da": (0, 0.2)}."""
        from flowsheet.api.studies import trace

        module, settings, starting = self._study(set, start)
        result = trace(module, settings, vary, starting, as_list(show), steps)
        result._raise_if_failed()
        return result

    @public_errors()
    def optimize(self, *, set: Mapping[Any, Any] | None = None, start: Start = None) -> Optimum:
        """The model's `minimize` or `maximize`. What is varied starts from its value in `set`, `start` or the model."""
        from flowsheet.api.optimum import Optimum
        from flowsheet.studies.optimization.study import Optimization

        study = Optimization(*self._study(set, start))
        result = Optimum(study, study.run())
        result._raise_if_failed()
        return result

    @public_errors()
    def equations(self, show: Names | None = None, *, set: Mapping[Any, Any] | None = None) -> list[Any]:
        """A `sympy.Eq` for each scalar equation and let. Each symbol has a name of `Result.values`, and stands for its SI value.

        `show` picks the equations of some units, labels or lets, or else those in which a name appears.
        """
        from flowsheet.api.equations import sympy_equations

        patterns = [
            one if isinstance(one, str) else target_text(one) for one in ([] if show is None else as_list(show))
        ]
        return sympy_equations(self._compilations().module, settings_of(set), patterns)

    @public_errors()
    def to_fs(self) -> str:
        """Text that loads as the same model. A loaded file's imports are given by their full paths."""
        for function in self._python_functions():
            raise input_error(
                f"this model calls the Python function '{function.name}', and a .fs file never runs Python"
            )
        loaded, built = _portable_text(self._loaded) if self._loaded else "", self._source().text
        return loaded + ("\n" if built and loaded and not loaded.endswith("\n") else "") + built

    def _study(
        self, given: Mapping[Any, Any] | None, start: Start
    ) -> tuple[Module, tuple[Setting, ...], dict[str, float] | None]:
        return self._compilations().module, *with_start(settings_of(given), start)

    def _compilations(self) -> Compilations:
        source, loaded, functions = self._source(), self._loaded, self._python_functions()
        if self._compiled is None or self._compiled[0] != (source.text, functions):
            module = load_source(source)
            if loaded:
                module = loaded.followed_by(module) if source.text else loaded
            self._compiled = (source.text, functions), Compilations(replace(module, functions=functions))
        # What a Python function returns may have changed since the last command.
        self._compiled[1].forget_results()
        return self._compiled[1]


@public_errors()
def load(path: str | os.PathLike[str]) -> Model:
    """Reads a `.fs` file, and raises ModelError for whatever is wrong with it, short of its degrees of freedom."""
    if not isinstance(path, str | os.PathLike):
        raise input_error(f"load takes the path of a file, not {path!r:.60}", hint="for text, use loads")
    return _model_of(load_file(path))


@public_errors()
def loads(text: str) -> Model:
    """Like `load`, from text. Its imports are relative to the current folder."""
    if not isinstance(text, str):
        raise input_error(f"loads takes text, not {text!r:.60}", hint="for a file, use load")
    return _model_of(load_text(text))


def _model_of(module: Module) -> Model:
    model = Model()
    model._loaded = module
    try:
        model._compilations().folded(())
    except InputError as error:
        if not all(isinstance(message, MissingValue) for message in error.messages if message.severity == "error"):
            raise
    return model


def _portable_text(module: Module) -> str:
    text, imports = module.source.text, module.documents[0].imports
    for statement, imported in reversed(list(zip(imports, module.imports, strict=True))):
        if not statement.shipped:
            absolute = replace(statement, path=os.path.abspath(imported.source.name).replace(os.sep, "/"))
            text = text[: statement.span.start] + to_text([absolute]).strip() + text[statement.span.end :]
    return text
