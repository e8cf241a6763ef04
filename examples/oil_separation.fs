# A well's oil, gas and water are parted at three falling pressures, and the gas of the last two stages is recompressed to
# join that of the first. What condenses between the compressors goes back. How much oil and gas are there to sell?
# Checked: the phases of each separator agree with a flash of its inlet by thermo's FlashVLN.
import process
fluid crude = peng_robinson(methane, ethane, propane, pentane, decane, water)
# With a kij of about 0.5, the equation gives a fair amount of water in the gas and in the oil.
fix crude.kij[water, methane] = 0.49, crude.kij[water, ethane] = 0.49, crude.kij[water, propane] = 0.55
fix crude.kij[water, pentane] = 0.5, crude.kij[water, decane] = 0.5, crude.kij[pentane, decane] = 0

unit well = Feed(F = 1000 [kmol/h], z = [30, 5, 4, 6, 25, 30], T = 70 [degC], P = 60 [bar])
unit first = ThreePhaseFlash(P = 60 [bar], Q = 0)
unit second = ThreePhaseFlash(P = 12 [bar], Q = 0)
unit third_inlet = Mixer()
unit third = ThreePhaseFlash(P = 2 [bar], Q = 0)
connect well.outlet -> first.inlet
connect first.light -> second.inlet
connect second.light -> third_inlet.inlet[1]
connect third_inlet.outlet -> third.inlet

unit booster = Compressor(P = 12 [bar])
unit gathering = Mixer()
unit scrubber = Flash(T = 30 [degC], P = 12 [bar])
unit compressor = Compressor(P = 60 [bar])
unit export = Mixer()
connect third.vapor -> booster.inlet
connect booster.outlet -> gathering.inlet[1]
connect second.vapor -> gathering.inlet[2]
connect gathering.outlet -> scrubber.inlet
connect scrubber.liquid -> third_inlet.inlet[2]
connect scrubber.vapor -> compressor.inlet
connect first.vapor -> export.inlet[1]
connect compressor.outlet -> export.inlet[2]
let gas = export.outlet, oil = third.light, produced_water = first.heavy
