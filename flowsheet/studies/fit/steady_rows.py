"""What a model predicts for each row of data, each row being a steady state of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowsheet.arrays import Flags, Floats, joined
from flowsheet.diagnostics import Message
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options
from flowsheet.steady.solve import solve_steady
from flowsheet.studies.fit.binding import Binding
from flowsheet.studies.fit.copies import Copies

MAX_NEWTON_STEPS = 14
MAX_HALVINGS = 2
SETTLED, TOLERANCE = 1e-8, 1e-10
# Away from the start, a row that is hard to solve is cheaper to refuse: the fit then takes a shorter step.
LATER_EFFORT = 0.02


class SteadyRows:
    """Each solve goes on from the last that succeeded, so that every row stays on its branch."""

    effort, accuracy = 0.0, 0.0

    def __init__(self, analysis: Analysis, binding: Binding) -> None:
        self._analysis, self._system, self._binding = analysis, analysis.system, binding
        system, decomposition = self._system, analysis.decomposition
        _, self._equations, self._unknowns = decomposition.union(np.arange(len(decomposition.sizes)))
        checks = joined([assertion.slots for assertion in system.annotations.assertions if assertion.kind != "warn"])
        wanted, count = np.r_[binding.outputs, binding.inputs, checks], len(binding.input_values.T)
        self._copies = copies = Copies(system.graph, wanted, self._equations, self._unknowns, binding.parameters, count)
        copies.table[:] = system.start.values[copies.slots, None]
        copies.table[copies.rows(binding.inputs)] = binding.input_values
        self._x, self._f, self._checks, self._outputs, self._parameters = map(
            copies.rows, (self._unknowns, self._equations, checks, binding.outputs, binding.parameters)
        )
        self._at: Floats | None = None
        self._last_good: tuple[Floats, Floats] | None = None
        self._is_solved = self._is_linearised = False
        # The first row that could not be solved, and why.
        self.trouble: tuple[int, list[Message]] | None = None

    @property
    def budget(self) -> int:
        """Evaluations to spend on searching for a better minimum: a few seconds' worth."""
        size = len(self._copies.values)
        if len(self._unknowns):
            return max(40, int(1.5 / (1e-3 + 2e-6 * size + 2e-5 * len(self._copies.slots))))
        return max(10, int(6 / (3e-4 + 4e-7 * size)))

    def predict(self, b: Floats) -> Floats:
        """By measured name and row."""
        self._move_to(b)
        predicted = self._copies.table[self._outputs]
        return predicted if self._is_solved else np.full(predicted.shape, np.nan)

    def sensitivities(self, b: Floats) -> Floats:
        if not self._linearise(b):
            return np.full((len(self._outputs), self._copies.count, len(b)), np.nan)
        return self._copies.sensitivities().reshape(*self._copies.table.shape, -1)[self._outputs]

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        if not self._linearise(b):
            return np.full((len(b), len(b)), np.nan)
        spread = np.zeros(self._copies.table.shape)
        np.add.at(spread, self._outputs, weights)
        return self._copies.curvature(spread.reshape(-1))

    def _linearise(self, b: Floats) -> bool:
        self._move_to(b)
        if self._is_solved and not self._is_linearised:
            self._copies.linearise()
            self._is_linearised = True
        return self._is_solved

    def _move_to(self, b: Floats) -> None:
        if self._at is not None and np.array_equal(b, self._at):
            return
        self._at, self._is_linearised, copies = b.copy(), False, self._copies
        if len(self._unknowns) == 0:
            copies.table[self._parameters] = b[:, None]
            copies.evaluator.evaluate(copies.values)
            self._is_solved = not (copies.table[self._checks] == 1).any()
        elif self._last_good is None:
            copies.table[self._parameters] = b[:, None]
            self._is_solved = self._rescue(np.ones(copies.count, bool), Options())
        else:
            self._is_solved = self._follow(b, MAX_HALVINGS)
        if self._is_solved:
            self._last_good = b.copy(), copies.table[self._x]

    def _follow(self, b: Floats, halvings: int) -> bool:
        assert self._last_good is not None
        (before, x), table = self._last_good, self._copies.table
        table[self._parameters], table[self._x] = b[:, None], x
        unsolved = self._newton()
        if not unsolved.any():
            self._last_good = b.copy(), table[self._x]
            return True
        if self._system.annotations.usual:
            return halvings > 0 and self._follow((before + b) / 2, halvings - 1) and self._follow(b, halvings - 1)
        return self._rescue(unsolved, replace(Options(), effort=LATER_EFFORT))

    def _rescue(self, unsolved: Flags, options: Options) -> bool:
        """Solves one row as `solve` would, starts the other unsolved ones from it, and so on."""
        copies, done = self._copies, np.zeros(self._copies.count, bool)
        given = np.r_[self._binding.inputs, self._binding.parameters]
        while unsolved.any():
            row, values = int(np.argmax(unsolved)), self._system.start.values.copy()
            values[given] = copies.table[copies.rows(given), row]
            solution = solve_steady(self._analysis, values, None, options)
            if solution.status != "converged":
                self.trouble = self.trouble or (row, solution.messages)
                return False
            done[row] = True
            copies.table[np.ix_(self._x, unsolved)] = solution.values[self._unknowns, None]
            unsolved = self._newton(done)
        return True

    def _newton(self, held: Flags | None = None) -> Flags:
        """Full steps on all the rows at once, but for those that are `held`. Returns the rows that are not solved."""
        copies, table, start = self._copies, self._copies.table, self._system.start
        lower, upper = start.lower[self._unknowns, None], start.upper[self._unknowns, None]
        held = np.zeros(copies.count, bool) if held is None else held
        settled, lost, floor = held.copy(), np.zeros(copies.count, bool), 1e-6 * np.abs(table[self._x])
        floor += 1e-7 * np.nan_to_num(start.nominal[self._unknowns, None]) * bool(self._system.annotations.usual)
        copies.evaluator.evaluate(copies.values)
        for _ in range(MAX_NEWTON_STEPS):
            lost |= ~np.isfinite(table[self._f]).all(axis=0)
            if (settled | lost).all():
                break
            copies.linearise()
            step, x = copies.newton_step(settled | lost), table[self._x]
            lost |= ~np.isfinite(step).all(axis=0)
            table[self._x] = np.where(settled | lost, x, np.clip(x + step, lower, upper))
            settled |= (np.abs(step) <= SETTLED * (np.abs(x) + floor)).all(axis=0)
            copies.evaluator.evaluate(copies.values)
        size, rounding = np.zeros((2, len(copies.values)))
        size[copies.evaluator.nodes], rounding[copies.evaluator.nodes] = copies.evaluator.magnitudes(copies.values)
        allowed = (TOLERANCE * size + 1e-14 * rounding).reshape(table.shape)[self._f] + 1e-30
        holds = (np.abs(table[self._f]) <= allowed).all(axis=0) & ~(table[self._checks] == 1).any(axis=0)
        return ~held & ~(settled & ~lost & holds)
