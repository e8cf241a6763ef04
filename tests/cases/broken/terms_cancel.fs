var x, y
y = 2
x + y - x = 2

#? exit 2
#? line 1
#? line 3
#? says the equation does not decide x
#? says a coefficient is zero, or terms cancel
