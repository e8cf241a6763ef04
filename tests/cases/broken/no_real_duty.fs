var T ~ 300 [K]
param Q = -5 [kW]
energy: Q = 2 [W/K^2] * (T - 350 [K])^2

#? exit 1
#? line 3
#? says no solution found for T
#? says the equation 'energy' is out by 5 kW
#? says check the specifications, or give better guesses
#? says to go on from the best point, save it with -o best.json and give it to --start
