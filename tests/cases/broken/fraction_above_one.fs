var x in 0..1, F ~ 1 [kg/h]
F = 10 [kg/h]
salt: x * F = 12 [kg/h]

#? exit 1
#? line 1
#? line 3
#? says no solution found for x
#? says 'x' would have to go above its upper bound, 1
#? says check the specifications and the equation's signs, or widen the bound
