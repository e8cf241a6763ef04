"""A stability check that shares no code with the product's: `thermo`'s phases, searched by sampling and by SciPy."""

import numpy as np
from properties import oracle
from scipy.optimize import minimize
from scipy.special import softmax

# For each method: mixtures, each with its ranges of temperature and pressure.
POLAR = [
    (["water", "butanol"], (300, 390), (0.5e5, 2e5)),
    (["ethanol", "water", "benzene"], (300, 370), (0.5e5, 2e5)),
    (["methanol", "water", "acetone", "chloroform"], (300, 360), (0.5e5, 2e5)),
]
GASES = [
    (["methane", "propane", "decane", "water"], (280, 520), (2e5, 1.5e7)),
    (["hexane", "water"], (300, 470), (1e5, 2e6)),
    (["carbon_dioxide", "water"], (280, 420), (1e6, 3e7)),
    (["nitrogen", "methane", "ethane"], (110, 280), (5e5, 9e6)),
]
MIXTURES = {method: GASES if method in ("peng_robinson", "srk") else POLAR for method in oracle.METHODS}


class Fluid:
    def __init__(self, method, names):
        self.names, self.text, kij = names, f"import process\nfluid f = {method}({', '.join(names)})\n", None
        if method in ("peng_robinson", "srk"):
            kij = [[0.0 if a == b else 0.45 if "water" in (a, b) else 0.04 for b in names] for a in names]
            kij = [[0.15 * bool(k) for k in row] for row in kij] if "carbon_dioxide" in names else kij
            self.text += f"fix f.kij = {kij}\n"
        self.flasher = oracle.flasher(method, names, kij)

    def ln_f(self, model, T, P, x):
        x = np.maximum(x, 1e-100)
        return np.log(x) + model.to(T=T, P=P, zs=list(x)).lnphis()

    def phases(self, result, stream):
        """The model, amount and composition of each phase that the result reports."""
        vapor, heavy = result[f"{stream}.vapor_fraction"], result[f"{stream}.heavy_fraction"]
        liquid, gas = self.flasher.liquid, self.flasher.gas
        found = (gas, vapor, "y"), (liquid, 1 - vapor - heavy, "light_x"), (liquid, heavy, "heavy_x")
        return [(model, amount, result[f"{stream}.{name}"]) for model, amount, name in found if amount > 1e-12]

    def lowest_distance(self, T, P, ln_f, random):
        """The least tangent-plane distance of any vapour or liquid."""
        n, lowest = len(self.names), np.inf
        samples = np.vstack([random.normal(0, 2.5, (30 * n, n)), 9 * np.eye(n)])
        for model in (self.flasher.liquid, self.flasher.gas):

            def distance(u, model=model):
                w = softmax(u)
                gaps = self.ln_f(model, T, P, w) - ln_f
                return w @ gaps, w * (gaps - w @ gaps)

            starts = [*sorted(samples, key=lambda u: distance(u)[0])[:2], *samples[-n:]]
            lowest = min(lowest, *(minimize(distance, u, jac=True, method="L-BFGS-B", tol=1e-12).fun for u in starts))
        return lowest

    def fault(self, result, stream, random):
        """What is wrong with a reported state, or nothing."""
        T, P, phases = result[f"{stream}.T"], result[f"{stream}.P"], self.phases(result, stream)
        if not np.allclose(sum(amount * x for _, amount, x in phases), result[f"{stream}.z"], atol=1e-9):
            return "the phases do not add up"
        first, *others = (self.ln_f(model, T, P, x) for model, _, x in phases)
        if any(np.abs(other - first).max() > 1e-6 for other in others):
            return "the fugacities differ"
        return "a phase lies below the tangent plane" if self.lowest_distance(T, P, first, random) < -1e-6 else ""


def random_states(names, temperatures, pressures, count, random):
    return [
        {
            "z": random.dirichlet(np.full(len(names), 1.5)).tolist(),
            "T": random.uniform(*temperatures),
            "P": np.exp(random.uniform(*np.log(pressures))),
        }
        for _ in range(count)
    ]


def feeds(states):
    """A feed for each state. A value other than z is in SI units."""
    lines = []
    for k, state in enumerate(states):
        given = "".join(f", outlet.{name} = {float(value)!r} [SI]" for name, value in state.items() if name != "z")
        lines.append(f"unit s{k} = Feed(F = 1 [mol/s], z = {state['z']}{given})\n")
    return "".join(lines)
