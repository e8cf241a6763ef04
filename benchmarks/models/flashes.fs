# Drums that do not depend on each other, each with its own feed of a rich gas.
import process
fluid gas = peng_robinson(methane, ethane, propane, butane, hexane)

param drums = 300
unit feed[i in 1..drums] = Feed(F = 10 [mol/s], z = [0.5, 0.15, 0.15, 0.1, 0.1], T = 320 [K], P = 60 [bar])
unit drum[i in 1..drums] = Flash(T = 240 [K] + 60 [K] * i / drums, P = 40 [bar] - 30 [bar] * i / drums)
for i in 1..drums
    connect feed[i].outlet -> drum[i].inlet
end
