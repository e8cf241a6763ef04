"""Phase equilibrium as procedures, for the models in the library's `equilibrium.fs` or for a user's own.

Each class lists the params that it `takes`, the lets that it `reads` and the variables that it `gives`. A case whose
param `wanted` is not 1 is skipped, and its results are undefined.
"""

from abc import abstractmethod

import numpy as np

from flowsheet.arrays import Floats, joined, positions_in
from flowsheet.equations.procedures import Procedure
from flowsheet.equations.subgraph import ProcedureModel, Subgraph
from flowsheet.equilibrium.flash import Equilibrium, flash
from flowsheet.equilibrium.mixtures import MAX_LOG, Mixtures, PhaseFunctions
from flowsheet.equilibrium.rachford_rice import phase_amounts
from flowsheet.equilibrium.saturation import saturation_points
from flowsheet.equilibrium.stability import tangent_plane_test

# A batch is taken in parts with about this many numbers in a composition table, to bound the memory.
_PART = 30_000
_PHASES = ("_liquid", "_vapor")
_PROPERTIES = ("._mass_density", "._counts_as_liquid", ".h")
_SPLIT = ("split", "second_split", "lnK", "second_lnK")


class RachfordRice(Procedure):
    takes, gives = ("z", "lnK"), ("split",)

    def __init__(self, model: ProcedureModel) -> None:
        super().__init__(model.name, 1)
        self._z, self._lnK = (positions_in(model.inputs, model.named[name]) for name in self.takes)

    def run(self, inputs: Floats) -> Floats:
        z, lnK = inputs[self._z], np.clip(inputs[self._lnK], -MAX_LOG, MAX_LOG)
        halves = np.full((2, inputs.shape[1]), 0.5)
        return phase_amounts(z / z.sum(axis=0), np.array([-lnK, 0 * lnK]), halves > 0, halves)[0][:1]


class _OnMixtures(Procedure):
    takes: tuple[str, ...] = ("wanted", "T", "P", "z")
    reads = ("_liquid.ln_phi_estimate", *(phase + name for phase in _PHASES for name in (".ln_phi", *_PROPERTIES)))

    def __init__(self, model: ProcedureModel) -> None:
        super().__init__(model.name, len(model.variables))
        self._rows = {name: positions_in(model.inputs, model.named[name]) for name in self.takes}
        self._params = np.setdiff1d(np.arange(len(model.inputs)), joined(list(self._rows.values())))
        arguments = joined([*(model.named[name] for name in ("T", "P", "z")), model.inputs[self._params]])

        def function(*names: str) -> Subgraph:
            return model.subgraph(arguments, joined([model.named[name] for name in names]))

        liquid, vapor = (function(f"{phase}.ln_phi") for phase in _PHASES)
        of_liquid, of_vapor = (function(*(phase + name for name in _PROPERTIES)) for phase in _PHASES)
        self._functions = PhaseFunctions((liquid, vapor), (of_liquid, of_vapor), function("_liquid.ln_phi_estimate"))

    def run(self, inputs: Floats) -> Floats:
        found, rows = np.full((self.result_count, inputs.shape[1]), np.nan), self._rows
        z = np.maximum(inputs[rows["z"]], 0)
        is_physical = (inputs[np.r_[rows["T"], rows["P"]]] > 0).all(axis=0) & (z.sum(axis=0) > 0)
        wanted = np.flatnonzero((inputs[rows["wanted"][0]] == 1) & is_physical)
        for start in range(0, len(wanted), size := max(1, _PART // (len(z) * (len(z) + 8)))):
            cases = wanted[start : start + size]
            given = {name: inputs[own][:, cases] for name, own in rows.items()}
            fractions = z[:, cases] / z[:, cases].sum(axis=0)
            mixtures = Mixtures(
                self._functions, given["T"][0], given["P"][0], fractions, inputs[self._params][:, cases]
            )
            found[:, cases] = self._results(mixtures, given)
        return found

    @abstractmethod
    def _results(self, mixtures: Mixtures, given: dict[str, Floats]) -> Floats:
        """`given` has the rows of each param that it takes."""


class TangentPlane(_OnMixtures):
    takes = (*_OnMixtures.takes, "ln_phi")
    gives = ("gas_distance", "liquid_distance", "pure_ln_phi")

    def _results(self, mixtures: Mixtures, given: dict[str, Floats]) -> Floats:
        trials = tangent_plane_test(mixtures, given["ln_phi"])
        least = (np.where(own, trials.distance, np.inf).min(axis=0) for own in (~trials.is_liquid, trials.is_liquid))
        return np.vstack([*(np.minimum(distance, MAX_LOG) for distance in least), trials.pure_ln_phi])


class Flash(_OnMixtures):
    takes = (*_OnMixtures.takes, "may_boil", "most_liquids")
    gives = (*_SPLIT, "liquids", "h")

    def _results(self, mixtures: Mixtures, given: dict[str, Floats]) -> Floats:
        found = flash(mixtures, given["may_boil"][0] == 1, given["most_liquids"][0])
        return np.vstack([_split(found), found.liquids, found.h])


class Saturation(_OnMixtures):
    takes = (*_OnMixtures.takes, "vapor_fraction", "most_liquids", "by_pressure", "start", "stop")
    gives = (*_SPLIT, "first", "second")

    def _results(self, mixtures: Mixtures, given: dict[str, Floats]) -> Floats:
        found = np.full((self.result_count, mixtures.count), np.nan)
        columns = np.vstack([given[name] for name in self.takes[-5:]]).T.tolist()
        for case, (fraction, most_liquids, by_pressure, start, stop) in enumerate(columns):
            mixture = mixtures.take(np.array([case]))
            roots = saturation_points(mixture, fraction, most_liquids, (start, stop), by_pressure=by_pressure == 1)
            found[-2:, case] = [*(root.value for root in roots), 0, 0][:2]
            if roots:
                found[:-2, case] = _split(Equilibrium(*(array[..., None] for array in roots[0].state)))[:, 0]
        return found


def _split(found: Equilibrium) -> Floats:
    """The variables of a stream that say what its phases are."""
    (vapor, first, second), amounts = found.ln_phi, np.clip(found.amounts, 0, 1)
    return np.vstack([amounts[0], amounts[2], first - vapor, first - second])
