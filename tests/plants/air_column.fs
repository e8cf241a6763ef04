import process
# Linde single column: the air boils the sump, is throttled, and is the reflux.
fluid f = peng_robinson(nitrogen, argon, oxygen)
unit air = Feed(F = 100 [kmol/h], z = [0.781, 0.009, 0.21], T = 300 [K], P = 60 [bar])
unit hx = HeatExchanger(hot_end = 5 [K])
unit coil = Heater()
unit v = Valve(P = 1.3 [bar])
unit col = Column(stages = 20, feed_stage = 1, P = 1.3 [bar], condenser = "partial", condenser_duty = 0, bottoms.z[oxygen] = 0.99)
coil.Q + col.reboiler_duty = 0
connect air.outlet -> hx.hot_inlet
connect hx.hot_outlet -> coil.inlet
connect coil.outlet -> v.inlet
connect v.outlet -> col.feed
connect col.distillate -> hx.cold_inlet
