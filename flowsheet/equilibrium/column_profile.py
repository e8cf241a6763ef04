"""Finds the profile of a column or an absorber with one liquid, as a start for its own equations.

1. Newton's method (see `mesh`) starts from a shortcut profile.
2. If that fails, the same column is solved with a few stages only, and is then lengthened step by step. Each section gets
   its new stages where its profile is flattest, which is in a pinch or in a tail of traces. From here on, a liquid that
   is far from stable is taken as two immiscible ones.
3. If even the short column fails, it relaxes in pseudo-time from stages that all hold the flashed feed.

Weak spot: a column that is feasible only when it is long, and is also beyond step 1, gets no more than its shortcut profile.

Reference for step 3: R. C. Pattison and M. Baldea, "Equation-oriented flowsheet simulation and optimization using
pseudo-transient models", AIChE Journal 60 (2014).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.equations.procedures import Try
from flowsheet.equilibrium.cascade import Cascade, Held, Profile
from flowsheet.equilibrium.mesh import Holdup, Mesh
from flowsheet.equilibrium.shortcut import constant_molar_overflow, flash_temperatures, shortcut_profile

TOLERANCE, ROUGH, MAX_NEWTON_STEPS = 1e-10, 1e-3, 25
# One step changes no stripping factor's logarithm, and no temperature's, by more than these.
LONGEST_IN_S, LONGEST_IN_T = 2.0, 0.1
# A step may raise the error by this factor, as it does while a front moves. One that must be cut shorter than this fails.
TOLERATED_RISE, SHORTEST_STEP = 3.0, 0.01
# Newton's method gives up after so many steps that have brought no clear gain.
PATIENCE = 7
SHORT_COLUMN, FIRST_GROWTH = 8, 1.5
MAX_TIME_STEPS, SUM_RATES_SWEEPS = 40, 4


class ProfileSearch:
    """After `run`, `tries` says what was tried."""

    def __init__(self, cascade: Cascade) -> None:
        self._cascade, self._iterations = cascade, 0
        self.tries: list[Try] = []

    def run(self) -> Mesh:
        """The solution or, if none is found, the shortcut profile."""
        start = _start(self._cascade)
        return self._noted("column profile", self._newton(start, TOLERANCE)) or self._from_short_column() or start

    def _noted(self, method: str, found: Mesh | None) -> Mesh | None:
        self.tries.append(Try(method, found is not None, self._iterations))
        self._iterations = 0
        return found

    def _newton(self, mesh: Mesh, tolerance: float, max_steps: int = MAX_NEWTON_STEPS) -> Mesh | None:
        errors = [np.inf] * PATIENCE
        for _ in range(max_steps):
            errors.append(mesh.error)
            if not mesh.error > tolerance or min(errors[-PATIENCE:]) > 0.9 * min(errors[:-PATIENCE]):
                break
            self._iterations += 1
            step, (T, ln_S, liquid_draw, vapor_draw) = mesh.newton_step(), mesh.profile
            length = np.min([1, LONGEST_IN_S / np.abs(step.ln_S).max(), LONGEST_IN_T / np.abs(step.T).max()])
            while length > SHORTEST_STEP:
                factors = np.exp(length * np.array([step.T, step.liquid_draw, step.vapor_draw]))
                moved = Profile(T * factors[0], ln_S + length * step.ln_S, *(factors[1:] * [liquid_draw, vapor_draw]))
                trial = Mesh(mesh.cascade, moved, mesh.holdup)
                if trial.error < mesh.error * (1 if mesh.holdup.weight else TOLERATED_RISE):
                    break
                length /= 2
            else:
                return None
            mesh = trial
        return mesh if mesh.error <= tolerance else None

    def _from_short_column(self) -> Mesh | None:
        """A section is a run of stages with no feed or draw. `counts` holds how many of its stages each has so far."""
        cascade = self._cascade.with_immiscible_liquids()
        is_kept = cascade.fed.any(axis=1) | (cascade.liquid_drawn + cascade.vapor_drawn > 0)
        is_kept[[0, -1]] = True
        ends = np.flatnonzero(is_kept)
        full = np.diff(ends) - 1

        def shortened(counts: Ints) -> Cascade:
            sections = (ends[k] + 1 + np.arange(count) * full[k] // max(count, 1) for k, count in enumerate(counts))
            return cascade.only(np.sort(np.concatenate([ends, *sections])))

        counts, growth = np.ceil(min(1, SHORT_COLUMN / len(is_kept)) * full).astype(np.intp), FIRST_GROWTH
        short, mesh = shortened(counts), None
        if (counts < full).any() or cascade.may_split:
            mesh = self._noted("short column", self._newton(_start(short), ROUGH))
        if (mesh := mesh or self._noted("pseudo-transient column", self._relaxed(short))) is None:
            return None
        while (counts < full).any():
            wanted = np.minimum(full, np.ceil(counts * growth).astype(np.intp))
            if longer := self._newton(Mesh(shortened(wanted), _lengthened(mesh, counts, wanted)), ROUGH / 10):
                mesh, counts, growth = longer, wanted, growth**1.3
            elif (wanted - counts).max() > 1:
                growth = min(growth, (wanted / np.maximum(counts, 1)).max()) ** 0.4
            else:
                return self._noted("adding stages", None)
        return self._noted("adding stages", self._newton(mesh, TOLERANCE) or mesh)

    def _relaxed(self, cascade: Cascade) -> Mesh | None:
        """Implicit Euler steps that lengthen. Newton's method is tried whenever they have grown fivefold."""
        if (flash := self._flashed_feed(cascade)) is None:
            return None
        L, flat = constant_molar_overflow(cascade)
        profile = flat._replace(T=flat.T + flash.profile.T, ln_S=flat.ln_S + np.log(flash.vapor.x / flash.liquid.x))
        flows, energy = L[:, None] * flash.liquid.x, L * flash.liquid.h
        weight, next_newton = 1.0, 0.2
        for _ in range(MAX_TIME_STEPS):
            before = self._iterations
            if mesh := self._newton(Mesh(cascade, profile, Holdup(weight, flows, energy)), ROUGH, 10):
                profile, flows, energy = mesh.profile, mesh.liquid.flows, mesh.liquid.energy
                weight /= max(1.3, 5 / max(1, self._iterations - before))
            else:
                weight *= 4
            if weight < next_newton:
                next_newton = weight / 5
                if steady := self._newton(Mesh(cascade, profile), ROUGH):
                    return steady
            if not 1e-7 < weight < 100:
                break
        return None

    def _flashed_feed(self, cascade: Cascade) -> Mesh | None:
        """All that is fed, on one stage that makes about the products' flows."""
        ratio = float(np.clip(cascade.top.product / cascade.bottom.product, 0.05, 20))
        none, z, P = np.zeros(1), cascade.z[None], cascade.P[:1]
        stage = replace(
            cascade.only(np.zeros(1, np.intp)),
            fed=cascade.fed.sum(axis=0, keepdims=True),
            liquid_drawn=none,
            vapor_drawn=none,
            efficiency=none + 1,
            top=cascade.top._replace(held=Held.DUTY),
            bottom=cascade.bottom._replace(held=Held.RATIO, ratio=ratio),
            has_total_condenser=False,
        )
        T = flash_temperatures(cascade, z, P, np.array([ratio / (1 + ratio)]))
        return self._newton(Mesh(stage, Profile(T, cascade.estimated_ln_K(T, P, z) + np.log(ratio), none, none)), ROUGH)


def _start(cascade: Cascade) -> Mesh:
    """An absorber's temperatures are those of its feeds, but its estimated K-values may be far out, as for glycol."""
    mesh = Mesh(cascade, shortcut_profile(cascade))
    for _ in range(SUM_RATES_SWEEPS if cascade.top.T else 0):
        swept = mesh.substituted()
        mesh = swept if np.isfinite(swept.error) else mesh
    return mesh


def _lengthened(mesh: Mesh, counts: Ints, wanted: Ints) -> Profile:
    """The profile with the flattest stage of each section repeated."""
    steepness = np.abs(np.diff(mesh.liquid.x, axis=0)).sum(axis=1)
    repeats, above = np.ones(len(mesh.profile.T), np.intp), 0
    for count, more in zip(counts, wanted - counts, strict=True):
        if count:
            repeats[above + 1 + np.argmin(steepness[above : above + count])] += more
        above += count + 1
    return Profile(*(np.repeat(member, repeats, axis=0) for member in mesh.profile))
