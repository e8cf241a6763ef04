# Benzene from toluene, with a gas recycle and a liquid one. The make-up gas holds the hydrogen at five times the
# aromatics where they enter the reactor.
import process
fluid f = peng_robinson(hydrogen, methane, benzene, toluene)
reaction dealkylation: toluene + hydrogen -> benzene + methane

unit gas_feed = Feed(z = {hydrogen: 0.95, methane: 0.05}, T = 38 [degC], P = 36 [bar])
unit toluene_feed = Feed(F = 125 [kmol/h], z = {toluene: 1}, T = 25 [degC], P = 36 [bar])
unit mixer = Mixer(inlets = 4)
unit economiser = HeatExchanger(cold_outlet.T = 450 [degC], hot_dP = 0.5 [bar], cold_dP = 0.5 [bar])
unit furnace = Heater(T = 620 [degC], dP = 1 [bar])
unit reactor = Reactor(reactions = [dealkylation], conversion = [0.75], Q = 0, dP = 1 [bar])
unit separator = Flash(T = 38 [degC], P = 32 [bar])
unit tee = Splitter(outlets = 2, fraction[1] = 0.12)
unit compressor = Compressor(P = 36 [bar], efficiency = 0.8)
unit degasser = Separator(recovery = {hydrogen: 1, methane: 1})
unit valve = Valve(P = 1.5 [bar])
unit column = Column(stages = 25, feed_stage = 12, P = 1.1 [bar], dP = 0.2 [bar],
    distillate.z[benzene] = 0.999, bottoms.z[benzene] = 0.01)
unit pump = Pump(P = 36 [bar], efficiency = 0.7)

connect gas_feed.outlet -> mixer.inlet[1]
connect toluene_feed.outlet -> mixer.inlet[2]
connect mixer.outlet -> economiser.cold_inlet
connect economiser.cold_outlet -> furnace.inlet
connect furnace.outlet -> reactor.inlet
connect reactor.outlet -> economiser.hot_inlet
connect economiser.hot_outlet -> separator.inlet
connect separator.vapor -> tee.inlet
connect tee.outlet[2] -> compressor.inlet
connect compressor.outlet -> mixer.inlet[3] as gas_recycle
connect separator.liquid -> degasser.inlet
connect degasser.bottom -> valve.inlet
connect valve.outlet -> column.feed
connect column.bottoms -> pump.inlet
connect pump.outlet -> mixer.inlet[4] as toluene_recycle
let product = column.distillate, purge = tee.outlet[1]

excess: reactor.inlet.flow[hydrogen] = 5 * (reactor.inlet.flow[benzene] + reactor.inlet.flow[toluene])
