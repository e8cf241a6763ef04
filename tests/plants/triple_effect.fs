import process
fluid f = ideal(water, glycerol)
unit feed = Feed(mass_flow = 20000 [kg/h], w = [0.9, 0.1], T = 60 [degC], P = 3 [bar])
unit steam = Feed(z = [1, 0], P = 3 [bar], vapor_fraction = 1)
unit chest[i in 1..3] = Heater(vapor_fraction = 0)
unit body[i in 1..3] = Flash()
param U[1..3] = [2800, 2000, 1200] [W/(m^2*K)]
var A
for i in 1..3
    body[i].Q = -chest[i].Q
    body[i].Q = U[i] * A * (chest[i].T - body[i].T)
end
fix body[3].P = 0.15 [bar], body[3].liquid.w[glycerol] = 0.5
connect feed.outlet -> body[1].inlet
connect steam.outlet -> chest[1].inlet
for i in 1..2
connect body[i].liquid -> body[i+1].inlet
connect body[i].vapor -> chest[i+1].inlet
end
