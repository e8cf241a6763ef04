var a, b
a = -3
let inner = log(a)
b = inner + 1

#? exit 1
#? line 3
#? line 4
#? says no solution found for b
#? says log(-3) is undefined
#? says give guesses or bounds that keep it defined, or check that a solution exists
