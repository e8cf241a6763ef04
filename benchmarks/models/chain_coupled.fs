# Cooled tanks in a row, with the reaction A + B -> C: each is a block of three unknowns.
param N = 10000, Da = 3 / N, cooling = 2 / N, heating = 40, E = 4000, coolant = 300
var a[0..N] ~ 1 in 0..inf, b[0..N] ~ 1 in 0..inf, T[0..N] ~ 300
let rate[i in 1..N] = Da * exp(E/300 - E/T[i]) * a[i] * b[i]
a[0] = 1
b[0] = 1.2
T[0] = 300
for i in 1..N
    a[i-1] - a[i] = rate[i]
    b[i-1] - b[i] = rate[i]
    T[i] - T[i-1] = heating * rate[i] - cooling * (T[i] - coolant)
end
let outlet = a[N], outlet_T = T[N]
