# Library columns in series, with no guesses. Each one's bottoms heat its own feed, and then join fresh feed for the next.
import process
fluid alkanes = ideal(butane, isopentane, pentane, hexane, heptane, octane, nonane, decane)

param columns = 110
unit fresh[i in 1..columns] = Feed(F = 40 [mol/s], T = 300 [K] + 5 [K] * sin(i), P = 3 [bar],
    z = [0.1, 0.15 + 0.05 * sin(i), 0.15 - 0.05 * sin(i), 0.2, 0.15, 0.1, 0.1, 0.05])
unit mixer[i in 1..columns] = Mixer(inlets = if i == 1 then 1 else 2)
unit exchanger[1..columns] = HeatExchanger(UA = 5 [kW/K])
unit column[1..columns] = Column(stages = 42, feed_stage = 21, P = 3 [bar], reflux_ratio = 2, distillate.F = 15 [mol/s])
unit tee[1..columns] = Splitter(fraction[1] = 0.5)
for i in 1..columns
    connect fresh[i].outlet -> mixer[i].inlet[1]
    connect mixer[i].outlet -> exchanger[i].cold_inlet
    connect exchanger[i].cold_outlet -> column[i].feed
    connect column[i].bottoms -> exchanger[i].hot_inlet
    connect exchanger[i].hot_outlet -> tee[i].inlet
end
for i in 2..columns
    connect tee[i-1].outlet[1] -> mixer[i].inlet[2]
end
let last_bottoms = column[columns].bottoms.T
