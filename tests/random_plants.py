"""Seeded flashes, columns and recycles that are known to be feasible, and `thermo`'s opinion of their answers.

A flash takes its specifications from a state that `thermo` found. A design specification takes its value from the
same plant solved with usual ones.
"""

import math
import random
from contextlib import suppress
from functools import cache

import numpy as np
from properties.oracle import METHODS, enthalpy, flasher
from thermo import FlashVLN

import flowsheet as fs

AROMATICS = (
    ("benzene", "toluene", "o_xylene"),
    ("hexane", "heptane", "octane"),
    ("pentane", "cyclohexane"),
    ("toluene",),
)
POLAR = (
    ("methanol", "water"),
    ("ethanol", "water"),
    ("methanol", "ethanol", "water"),
    ("acetone", "methanol", "water"),
    ("water",),
)
LIGHT = (
    ("propane", "butane", "pentane"),
    ("ethane", "propane", "butane", "hexane"),
    ("propylene", "propane"),
    ("propane",),
)
GASES = (
    ("nitrogen", "methane", "ethane", "propane", "butane"),
    ("methane", "carbon_dioxide", "pentane"),
    ("hydrogen", "methane", "toluene"),
)
FLASH_SPECIFICATIONS = [
    ("T", "P"),
    ("P", "Q"),
    ("P", "vapor_fraction"),
    ("T", "vapor_fraction"),
    ("T", "Q"),
    ("vapor_fraction", "Q"),
]
UNITS = {"T": " [K]", "P": " [Pa]", "Q": " [W]", "vapor_fraction": ""}

oracle = cache(flasher)


class NoReference(Exception):
    """The oracle cannot set the case up."""


class Case:
    """`text` is the last model that was solved."""

    def __init__(self, seed, with_gases):
        self.draw = draw = random.Random(seed)
        self.method = METHODS[draw.randrange(len(METHODS))] if draw.random() < 0.8 else "peng_robinson"
        self.is_cubic = self.method in ("peng_robinson", "srk")
        mixtures = LIGHT + GASES * with_gases if self.is_cubic else AROMATICS if self.method == "ideal" else POLAR
        self.names = draw.choice(mixtures if with_gases else [names for names in mixtures if len(names) > 1])
        shares = [draw.uniform(0.1, 1) for _ in self.names]
        self.z = [share / sum(shares) for share in shares]
        self.P = 1e5 * math.exp(draw.uniform(0, math.log(60 if self.names in GASES else 22 if self.is_cubic else 4)))
        self.thermo, self.text = oracle(self.method, self.names), ""

    def two_phase(self, vapor_fraction):
        if self.names not in GASES:
            # Its search for a vapour fraction sometimes fails, and a slightly different one then serves.
            for shift in np.linspace(0, 0.05, 10):
                with suppress(Exception):
                    return self.thermo.flash(P=self.P * (1 - shift), VF=vapor_fraction, zs=self.z)
        lowest, highest = 250 if "hydrogen" in self.names else 170, 420
        for attempt in range(2000):
            wider = min(max(0, attempt - 100), 80)
            state = self.thermo.flash(T=self.draw.uniform(lowest - wider, highest + 2 * wider), P=self.P, zs=self.z)
            if state.gas and state.liquids:
                return state
            self.P *= 1.01 if self.P < 1e6 else 0.99
        raise NoReference(f"thermo finds no two phases of {self.names}")

    def any_state(self):
        state = self.two_phase(self.draw.uniform(0.05, 0.95))
        if self.draw.random() < 0.6:
            return state
        return self.thermo.flash(
            T=state.T + self.draw.choice([-1, 1, 1]) * self.draw.uniform(5, 50), P=self.P, zs=self.z
        )

    def feed(self, state, name="feed", F=100, z=None):
        """Inside the dome T and P do not fix a pure fluid's state."""
        second = f"vapor_fraction = {state.VF}" if len(self.z) == 1 and 0 < state.VF < 1 else f"T = {state.T} [K]"
        return f"unit {name} = Feed(F = {F} [mol/s], z = {z or self.z}, P = {state.P} [Pa], {second})\n"

    def solve(self, body):
        self.text = f"import process\nfluid f = {self.method}({', '.join(self.names)})\n{body}"
        result = fs.loads(self.text).solve()
        assert all(balance["error"] < 1e-8 for balance in result.to_dict("f")["audit"]), "a balance does not close"
        return result

    def check_state(self, result, name):
        """Against `thermo`'s flash at the same T and P or, for a boiling pure fluid, its fugacities."""
        T, P, h, fraction, z, x, y = (
            result[f"{name}.{key}"] for key in ("T", "P", "h", "vapor_fraction", "z", "x", "y")
        )
        if len(z) == 1 and 0 < fraction < 1:
            gas, liquid = self.check_equilibrium(T, P, x, y)
            expected = fraction * enthalpy(self.thermo, gas) + (1 - fraction) * enthalpy(self.thermo, liquid)
        elif heavy := result[f"{name}.heavy_fraction"]:
            flasher = self.thermo
            state = FlashVLN(
                flasher.constants, flasher.correlations, gas=flasher.gas, liquids=[flasher.liquid] * 2
            ).flash(T=T, P=P, zs=list(z))
            expected, amounts = enthalpy(flasher, state), sorted([fraction, heavy, 1 - fraction - heavy])
            assert np.allclose(amounts, [0, 0, *sorted(state.betas)][-3:], atol=1e-4), f"{name}: other liquids"
        else:
            state = self.thermo.flash(T=T, P=P, zs=list(z))
            expected = enthalpy(self.thermo, state)
            lighter = state.betas[int(np.argmin([phase.rho_mass() for phase in state.phases]))]
            assert abs(fraction - lighter) < 1e-4 if len(state.phases) > 1 else min(fraction, 1 - fraction) < 1e-4, (
                f"{name}: other phases"
            )
        assert abs(h - expected) < 3, f"{name}: h is {h}, not {expected}"

    def check_equilibrium(self, T, P, x, y):
        liquid, gas = self.thermo.liquids[0].to(T=T, P=P, zs=list(x)), self.thermo.gas.to(T=T, P=P, zs=list(y))
        assert np.allclose(liquid.fugacities(), gas.fugacities(), rtol=1e-5, atol=1e-9), (
            "the phases are not in equilibrium"
        )
        assert gas.V() > 1.02 * liquid.V(), "the phases are the same"
        return gas, liquid


def flash(case):
    inlet, outlet = case.any_state(), case.any_state()
    is_split, is_pure = 0 < outlet.VF < 1, len(case.z) == 1
    choices = [
        pair
        for pair in FLASH_SPECIFICATIONS
        if (pair != ("T", "P") or not is_pure) and (is_split or pair in FLASH_SPECIFICATIONS[:2])
    ]
    values = {"T": outlet.T, "P": outlet.P, "vapor_fraction": outlet.VF, "Q": 100 * (outlet.H() - inlet.H())}
    given = ", ".join(f"{name} = {values[name]}{UNITS[name]}" for name in case.draw.choice(choices))
    case.check_state(
        case.solve(f"{case.feed(inlet)}unit u = Flash({given})\nconnect feed.outlet -> u.inlet\n"), "u.mixture"
    )


def saturation(case):
    fraction = case.draw.choice([0, 1])
    state = case.two_phase(fraction)
    given = case.draw.choice([f"T = {state.T} [K]", f"P = {state.P} [Pa]"])
    result = case.solve(
        f"{case.feed(case.any_state())}unit u = Flash({given}, vapor_fraction = {fraction})\nconnect feed.outlet -> u.inlet\n"
    )
    case.check_equilibrium(*(result[f"u.mixture.{key}"] for key in "TPxy"))
    assert abs(result["u.T"] / state.T - 1) + abs(result["u.P"] / state.P - 1) < 1e-5, "another saturation point"


def expansion(case):
    model, ratio = case.draw.choice([("Valve", 0.3), ("Turbine", 0.4), ("Compressor", 1.8)])
    inlet = (
        case.any_state() if model != "Compressor" else case.thermo.flash(T=case.two_phase(1).T + 5, P=case.P, zs=case.z)
    )
    result = case.solve(
        f"{case.feed(inlet)}unit u = {model}(P = {ratio * case.P} [Pa])\nconnect feed.outlet -> u.inlet\n"
    )
    for name in ("u.outlet", "u.isentropic")[: 1 if model == "Valve" else 2]:
        case.check_state(result, name)


def column(case):
    draw = case.draw
    stages, feed = draw.randint(6, 36), case.two_phase(draw.choice([0, 0, 0.3, 0.6]))
    D = 100 * draw.uniform(0.2, 0.8)
    usual = f"reflux_ratio = {draw.uniform(0.8, 5) + 100 * feed.VF / D}, distillate.F = {D} [mol/s]"
    feed_stage, dP = draw.randint(stages // 3 + 1, 2 * stages // 3), draw.choice([0, 0.1])
    layout = f"stages = {stages}, feed_stage = {feed_stage}, P = {case.P} [Pa], dP = {dP} [bar]"
    layout += draw.choice(["", "", ', condenser = "partial"'])
    plant = f"{case.feed(feed)}unit u = Column({layout}, {{}})\nconnect feed.outlet -> u.feed\n"
    result = case.solve(plant.format(usual))
    # Only an impurity that is neither absent nor the bulk is something to specify.
    top, bottom = (
        [f"{end}.z[{c}]" for c in case.names if 1e-4 < result[f"u.{end}.z[{c}]"] < 0.1]
        for end in ("distillate", "bottoms")
    )
    # In a sharp split, the balance decides a purity once a product's flow is given, so the two would say only one thing.
    refluxed = case.solve(plant.format(usual.replace("reflux_ratio = ", "reflux_ratio = 1.2 * ")))
    responsive = [name for name in top + bottom if abs(refluxed[f"u.{name}"] / result[f"u.{name}"] - 1) > 1e-8]
    choices = [
        ["boilup_ratio", "reflux_ratio"],
        *([purity, "distillate.F"] for purity in responsive),
        *([a, b] for a in top for b in bottom),
    ]
    if draw.random() < 0.6:
        given = (f"{name} = {result['u.' + name]}{' [mol/s]' * name.endswith('F')}" for name in draw.choice(choices))
        result = case.solve(plant.format(", ".join(given)))
    for j in range(stages):
        case.check_equilibrium(result["u.T"][j], result["u.stage.P"][j], result["u.x"][j], result["u.y"][j])


def recycle(case):
    draw, drum = case.draw, case.two_phase(case.draw.uniform(0.2, 0.8))
    purge, returned = 10 ** draw.uniform(-2.5, -0.3), draw.choice(["vapor", "liquid"])
    plant = f"""{case.feed(case.any_state())}unit mixer = Mixer()
unit heater = Heater({{}})
unit drum = Flash(P = {drum.P} [Pa], Q = 0)
unit tee = Splitter({{}})
unit mover = {"Compressor" if returned == "vapor" else "Pump"}(P = {1.2 * drum.P} [Pa])
connect feed.outlet -> mixer.inlet[2]
connect mixer.outlet -> heater.inlet
connect heater.outlet -> drum.inlet
connect drum.{returned} -> tee.inlet
connect tee.outlet[2] -> mover.inlet
connect mover.outlet -> mixer.inlet[1] as recycle
"""
    usual = f"T = {drum.T} [K]", f"fraction[1] = {purge}"
    result = case.solve(plant.format(*usual))
    if (choice := draw.random()) < 0.3:
        result = case.solve(plant.format(usual[0], "") + f"fix recycle.F = {result['recycle.F']} [mol/s]\n")
    elif choice < 0.5:
        result = case.solve(plant.format("", usual[1]) + f"drum.vapor.F = {result['drum.vapor.F'] / 100} * feed.F\n")
    for name in ("mixer.outlet", "recycle", "drum.mixture"):
        case.check_state(result, name)


KINDS = (flash, flash, flash, saturation, expansion, column, column, column, recycle, recycle)


def case_of(seed):
    """The case, and the function that solves and checks it."""
    kind = KINDS[seed % len(KINDS)]
    while True:
        case = Case(seed, with_gases=kind not in (column, saturation))
        if kind is not recycle or len(case.z) > 1:
            return case, kind
        seed += 1_000_000
