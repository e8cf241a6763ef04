param k = 2 [1/s]
var rate ~ 1 [mol/s], n ~ 1 [mol]
n = 3 [mol]
rate = k * n
rate = 9 [mol/s]

#? exit 2
#? line 3
#? line 4
#? line 5
#? says 1 equation too many: 3 equations hold only 2 unknowns: rate and n
#? says remove the equation on line 5; or remove the equation on line 4; or remove the equation on line 3; or free k (each gives a square, non-singular system)
