import process
fluid f = peng_robinson(methane, CO2, ethane, propane, butane, pentane, hexane, octane, dodecane, hexadecane)
unit feed = Feed(F = 500 [kmol/h], z = [4, 1, 5, 9, 11, 11, 13, 20, 15, 11], T = 40 [degC], P = 12 [bar])
unit hx = HeatExchanger(cold_outlet.T = 120 [degC])
unit col = Column(stages = 20, feed_stage = 9, P = 10 [bar], dP = 0.3 [bar], condenser = "partial", distillate.T = 50 [degC])
unit rvp = Heater(T = 37.8 [degC], vapor_fraction = 0, P = 0.7 [bar])
free rvp.dP
connect feed.outlet -> hx.cold_inlet
connect hx.cold_outlet -> col.feed
connect col.bottoms -> hx.hot_inlet
connect hx.hot_outlet -> rvp.inlet
