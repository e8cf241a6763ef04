var x, y
fix x = 1
y = 2 * x
y = 3

#? exit 2
#? line 2
#? line 3
#? line 4
#? says 1 equation too many: 2 equations hold only 1 unknown: y
#? says free x in place of its 'fix'; or remove the equation on line 4; or remove the equation on line 3 (each gives a square, non-singular system)
