var x, spare
x = 1

#? exit 2
#? line 1
#? says 1 equation too few: no equation holds spare
#? says fix spare = ... (that gives a square, non-singular system)
