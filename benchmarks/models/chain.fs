# Isothermal tanks in a row, with a second-order reaction: each is a block of one unknown.
param N = 10000, Da = 5 / N
var c[0..N] ~ 1 in 0..inf
c[0] = 1
for i in 1..N
    c[i-1] - c[i] = Da * c[i]^2
end
let outlet = c[N]
