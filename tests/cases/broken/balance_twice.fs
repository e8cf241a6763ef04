var a, b, c
total: a + b + c = 10
first: a = 2 * b
again: 2*a + 2*b + 2*c = 20

#? exit 2
#? line 1
#? line 2
#? line 4
#? says 2 equations are dependent, and leave a, b and c undecided
#? says one follows from the others or contradicts them: replace it with the equation that is missing, or with a specification
