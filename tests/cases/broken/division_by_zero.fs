var a, b
a = 0
ratio: b = 1 / a

#? exit 1
#? line 3
#? says no solution found for b
#? says a division by zero is undefined
#? says give guesses or bounds that keep it defined, or check that a solution exists
