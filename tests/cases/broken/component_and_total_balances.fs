var top, bottom, x ~ 0.3
param feed = 10, z = 0.5, y = 0.9
light: feed * z = top * y + bottom * x
heavy: feed * (1 - z) = top * (1 - y) + bottom * (1 - x)
total: feed = top + bottom

#? exit 2
#? line 1
#? line 3
#? line 4
#? line 5
#? says 3 equations are dependent, and leave top, bottom and x undecided
#? says one follows from the others or contradicts them: replace it with the equation that is missing, or with a specification
