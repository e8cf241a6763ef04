var a, b
a + b = 3
a - b = 1
2*a + 2*b = 6

#? exit 2
#? line 2
#? line 3
#? line 4
#? says 1 equation too many: 3 equations hold only 2 unknowns: a and b
#? says remove the equation on line 4; or remove the equation on line 2 (each gives a square, non-singular system)
