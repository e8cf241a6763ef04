# Bratu's problem on the unit square: N by N points inside an edge that is held at zero.
param N = 500, lambda = 6, h = 1 / (N + 1)
var u[0..N+1, 0..N+1] ~ 0
for i in 0..N+1, j in 0..N+1
    if i == 0 or j == 0 or i == N + 1 or j == N + 1
        u[i,j] = 0
    else
        u[i-1,j] + u[i+1,j] + u[i,j-1] + u[i,j+1] - 4*u[i,j] + h^2 * lambda * exp(u[i,j]) = 0
    end
end
let peak = max(u)
