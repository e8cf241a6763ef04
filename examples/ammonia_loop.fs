# An ammonia synthesis loop. The purge is whatever holds the argon in the recycle at 6 %.
import process
fluid gas = peng_robinson(nitrogen, hydrogen, argon, NH3 = "ammonia")
reaction synthesis: nitrogen + 3 hydrogen -> 2 NH3
# The databank's pair parameters for this mixture are incomplete, and some are large.
fix gas.kij = 0

unit feed = Feed(F = 360 [kmol/h], z = {nitrogen: 0.25, hydrogen: 0.74, argon: 0.01}, T = 27 [degC], P = 150 [bar])
unit mixer = Mixer(inlets = 2)
unit preheater = Heater(T = 377 [degC])
unit converter = Reactor(reactions = [synthesis], conversion = [0.25], Q = 0)
unit separator = Flash(T = -18 [degC], P = 140 [bar])
unit tee = Splitter(outlets = 2)
unit circulator = Compressor(P = 150 [bar], efficiency = 0.75)

connect feed.outlet -> mixer.inlet[1]
connect mixer.outlet -> preheater.inlet
connect preheater.outlet -> converter.inlet
connect converter.outlet -> separator.inlet
connect separator.vapor -> tee.inlet
connect tee.outlet[2] -> circulator.inlet
connect circulator.outlet -> mixer.inlet[2] as recycle
let product = separator.liquid, purge = tee.outlet[1]

fix recycle.z[argon] = 0.06
