# A countercurrent multiplier, as in the kidney. Fluid runs down one tube, turns, and runs back up another; both lie in
# a common bath. The rising tube pumps solute into the bath, the falling one takes it up, and the bath is washed out.
# Given the bath, each tube can be solved along its flow:  flowsheet solve counterflow_tubes.fs --tear bath
param N = 20                      # cells along the tubes
param inlet = 1, permeability = 4, pumping = 1.5, saturation = 0.3, washout = 0.6
let h = 1/N

var down[0..N] ~ 1 in 0..inf, up[0..N] ~ 1 in 0..inf
var bath[1..N] ~ 1 in 0..inf
let uptake[i in 1..N] = permeability * (bath[i] - (down[i-1] + down[i])/2)
let mean_up[i in 1..N] = (up[i-1] + up[i])/2
let pumped[i in 1..N] = pumping * mean_up[i] / (saturation + mean_up[i])

fix down[0] = inlet
turn: up[N] = down[N]
for i in 1..N
    falling: down[i] - down[i-1] = h * uptake[i]
    rising: up[i] - up[i-1] = h * pumped[i]
    surroundings: pumped[i] - uptake[i] = washout * (bath[i] - inlet)
end

let tip = down[N], outlet = up[0]
