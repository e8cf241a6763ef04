# Methane goes from 2 to 60 bar in three cooled stages. Which pressures between them need the least power?
#   flowsheet optimize examples/optimize/compressor_train.fs
import process
fluid gas = peng_robinson(methane)

unit feed = Feed(F = 500 [kmol/h], z = [1], T = 15 [degC], P = 2 [bar])
unit stage[1..3] = Compressor(efficiency = 0.78)
unit cooler[1..2] = Heater(T = 40 [degC], dP = 0.3 [bar])

connect feed.outlet -> stage[1].inlet
for i in 1..2
    connect stage[i].outlet -> cooler[i].inlet
    connect cooler[i].outlet -> stage[i+1].inlet
end

fix stage[1].P = 5 [bar], stage[2].P = 15 [bar], stage[3].P = 60 [bar]
vary stage[1].P in 3 [bar]..12 [bar]
vary stage[2].P in 12 [bar]..50 [bar]

let power = sum(stage[i].W for i in 1..3)
minimize power

for i in 1..3
    require discharge: stage[i].outlet.T <= 150 [degC]
end
