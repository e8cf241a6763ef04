"""Seeded column designs that have a solution, because their specifications are the results of a rating."""

import random

# The method, the components from light to heavy, the range of pressure in bar, and whether the first is a gas.
MIXTURES = [
    ("peng_robinson", "nitrogen, methane, ethane, propane, butane", (22, 32), True),
    ("peng_robinson", "nitrogen, argon, oxygen", (1.3, 6), False),
    ("peng_robinson", "propylene, propane, butane", (12, 22), False),
    ("srk", "hydrogen, ethane, propane, hexane, decane", (10, 25), True),
    ("ideal", "pentane, hexane, toluene, octane", (0.5, 3), False),
    ("nrtl", "methanol, water, butanol", (1, 2), False),
    ("wilson", "ethanol, water, ethylene_glycol", (0.3, 1), False),
    ("unifac", "acetone, chloroform, benzene", (1, 2), False),
    ("uniquac", "methanol, ethanol, water, acetic_acid", (1, 2), False),
]


class ColumnDraw:
    def __init__(self, seed):
        self.rng = rng = random.Random(f"column {seed}")
        method, names, bars, has_gas = MIXTURES[seed % len(MIXTURES)]
        components = names.split(", ")
        amounts = [10 ** rng.uniform(-1.2, 0) * (0.2 if has_gas and k == 0 else 1) for k in range(len(components))]
        z = [amount / sum(amounts) for amount in amounts]
        cut = rng.randrange(1 + has_gas, len(z))
        self.keys, stages = components[cut - 1 : cut + 1], rng.randint(7, 50)
        self.rating = [
            f"column.reflux_ratio = {rng.uniform(1, 6):.3f}",
            f"column.distillate.F = {sum(z[:cut]) + rng.uniform(-0.1, 0.1) * min(z[cut - 1 : cut + 1]):.5f} [kmol/s]",
        ]
        P = f"P = {rng.uniform(*bars):.2f} [bar]"
        self._plant = f"""import process
fluid f = {method}({names})
unit feed = Feed(F = 1 [kmol/s], z = {[round(one, 6) for one in z]}, {P}, vapor_fraction = {1.2 * z[0] * has_gas:.5f})
unit column = Column(stages = {stages}, feed_stage = {round(stages * rng.uniform(0.3, 0.7))}, {P},
    condenser = "{"partial" if has_gas else "total"}")
connect feed.outlet -> column.feed
"""

    def text(self, specifications):
        return self._plant + "".join(f"fix {one}\n" for one in specifications)

    def design(self, rated):
        """Each key's impurity in the other's product. One too small to specify leaves a standard specification in place."""
        impurities = f"column.distillate.z[{self.keys[1]}]", f"column.bottoms.z[{self.keys[0]}]"
        chosen = [f"{name} = {float(rated[name])!r}" for name in impurities if 1e-7 < rated[name] < 0.3]
        return (chosen + self.rating)[:2]
