var level ~ 1 [m], flow ~ 1 [m^3/s]
flow = -2 [m^3/h]
outflow: flow = 0.1 [m^2.5/s] * sqrt(level)

#? exit 1
#? line 3
#? says no solution found for level
#? says sqrt(
#? says is undefined, and the way to a root leads there
#? says give guesses or bounds that keep it defined, or check that a solution exists
