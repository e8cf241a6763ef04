# Toluene takes acetone out of waste water, in five countercurrent stages. How much toluene recovers 99 % of it?
# Checked: each stage's two liquids have equal activities by thermo's UNIFAC, and each stage's balances close.
import process
fluid liquids = unifac(water, acetone, toluene)

unit waste = Feed(mass_flow = 1000 [kg/h], w = {water: 0.9, acetone: 0.1}, T = 25 [degC], P = 1.5 [bar])
unit solvent = Feed(z = {toluene: 1}, T = 25 [degC], P = 1.5 [bar])
unit extractor = Extractor(stages = 5, P = 1.5 [bar])
connect waste.outlet -> extractor.heavy_inlet
connect solvent.outlet -> extractor.light_inlet
let extract = extractor.light_outlet, raffinate = extractor.heavy_outlet

recovery: extract.flow[acetone] = 0.99 * waste.flow[acetone]
