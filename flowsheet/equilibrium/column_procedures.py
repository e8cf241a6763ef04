"""The procedures by which the library's columns and absorbers guess their stages.

A long column has thousands of results, and each result of a procedure is a call with all its inputs. So `ColumnProfile`
keeps the profile under a number and gives only that, and `StageOfProfile` looks up one stage.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from flowsheet.arrays import Floats, joined, positions_in
from flowsheet.equations.procedures import Procedure
from flowsheet.equations.subgraph import ProcedureModel
from flowsheet.equilibrium.cascade import NEGLIGIBLE, TRACE, Cascade, End, Held
from flowsheet.equilibrium.column_profile import ProfileSearch

# A product is at least this share of the feed.
LEAST_PRODUCT = 1e-9
MAX_KEPT_PROFILES = 2000

# Each table has a row for each stage: T, L, V, x, y and whether it has two liquids. It lives as long as the procedure that made it keeps it.
_tables: WeakValueDictionary[float, Floats] = WeakValueDictionary()
_numbers = count(1)


class ColumnProfile(Procedure):
    takes = (
        *("T", "P", "z", "stages", "dP", "efficiency", "has_total_condenser", "feed_stage", "feed_flow", "feed_energy"),
        *("feed_vapor", "draw_stage", "liquid_drawn", "vapor_drawn", "held", "ratio", "top", "end_T", "may_split"),
    )
    reads = (
        "_liquid.ln_phi_estimate",
        *(f"{p}.{name}" for p in ("_liquid", "_vapor") for name in ("ln_phi", "h", "v")),
    )
    gives = ("number",)

    def __init__(self, model: ProcedureModel) -> None:
        super().__init__(model.name, 1)
        self._rows = {name: positions_in(model.inputs, model.named[name]) for name in self.takes}
        self._params = np.setdiff1d(np.arange(len(model.inputs)), joined(list(self._rows.values())))
        arguments = joined([*(model.named[name] for name in ("T", "P", "z")), model.inputs[self._params]])
        self._estimate, self._liquid, self._vapor = (
            model.subgraph(arguments, joined([model.named[name] for name in names]))
            for names in (self.reads[:1], self.reads[1:4], self.reads[4:])
        )

    def run(self, inputs: Floats) -> Floats:
        if len(self._kept) > MAX_KEPT_PROFILES:
            self.forget()
        numbers = np.full((1, inputs.shape[1]), np.nan)
        for case, column in enumerate(inputs.T):
            if cascade := self._cascade(column):
                search = ProfileSearch(cascade)
                mesh, is_fed = search.run(), cascade.fed.any(axis=0)
                x, y = (np.where(is_fed & (phase.x > TRACE), phase.x, 0.0) for phase in (mesh.liquid, mesh.vapor))
                as_one = self._liquid(cascade.arguments(mesh.profile.T, cascade.P, mesh.liquid.x))[:-2].T
                is_split = (as_one > mesh.liquid.ln_phi + 1e-6).any(axis=1)
                numbers[0, case] = number = next(_numbers)
                _tables[number] = table = np.column_stack(
                    [mesh.profile.T, mesh.liquid.total, mesh.vapor.total, x, y, is_split]
                )
                self._kept.append(table)
                self.tries += search.tries
        return numbers

    def _cascade(self, inputs: Floats) -> Cascade | None:
        """None if what is given makes no column."""
        given = {name: inputs[rows] for name, rows in self._rows.items()}
        stages, flows = int(given["stages"][0]), np.maximum(given["feed_flow"], 0).reshape(-1, len(given["z"]))

        def by_stage(kind: str, amounts: Floats) -> Floats:
            return (np.arange(1, stages + 1)[:, None] == given[f"{kind}_stage"]) @ amounts

        fed, drawn = by_stage("feed", flows), [by_stage("draw", given[f"{p}_drawn"]) for p in ("liquid", "vapor")]
        products = fed.sum() - np.sum(drawn)
        if not (stages > 0 and products > 0):
            return None
        top = float(np.clip(given["top"][0], LEAST_PRODUCT * products, (1 - LEAST_PRODUCT) * products))
        ends = [
            End(Held(int(given["held"][k])), max(given["ratio"][k], NEGLIGIBLE), product, given["end_T"][k])
            for k, product in enumerate((top, products - top))
        ]
        efficiency = np.full(stages, given["efficiency"][0])
        efficiency[[j for j in (0, -1) if ends[j].held is not Held.DUTY]] = 1
        return Cascade(
            phases=(self._liquid, self._vapor),
            estimate=self._estimate,
            params=inputs[self._params],
            P=given["P"] + np.linspace(0, given["dP"][0], stages),
            fed=fed,
            fed_energy=by_stage("feed", given["feed_energy"]),
            fed_vapor=by_stage("feed", given["feed_vapor"]),
            liquid_drawn=drawn[0],
            vapor_drawn=drawn[1],
            efficiency=efficiency,
            top=ends[0],
            bottom=ends[1],
            may_split=given["may_split"][0] == 1,
            has_total_condenser=given["has_total_condenser"][0] == 1,
        )

    def forget(self) -> None:
        super().forget()
        self._kept.clear()

    @cached_property
    def _kept(self) -> list[Floats]:
        return []

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_kept"}


class StageOfProfile(Procedure):
    takes, gives = ("number", "stage"), ("T", "L", "V", "x", "y", "is_split")

    def __init__(self, model: ProcedureModel) -> None:
        super().__init__(model.name, len(model.variables))
        self._rows = positions_in(model.inputs, joined([model.named[name] for name in self.takes]))

    def run(self, inputs: Floats) -> Floats:
        found = np.full((inputs.shape[1], self.result_count), np.nan)
        for case, (number, stage) in enumerate(inputs[self._rows].T.tolist()):
            if (table := _tables.get(number)) is not None:
                found[case] = table[int(stage) - 1]
        return found.T
