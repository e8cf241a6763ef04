var a, b, c, d, e
a + b + c + d + e = 1
a - b + c = 2
2*a + 2*b + 2*c + 2*d + 2*e = 2
a + d - 3*e = 0
2*a - b + c + d - 3*e = 2

#? exit 2
#? line 1
#? line 2
#? line 4
#? says 2 equations are dependent, and leave a, b, c, d and e undecided (1 other set too)
#? says one follows from the others or contradicts them: replace it with the equation that is missing, or with a specification
