param n = 100000
var u[0..n]
u[0] = 0
for i in 1..n
    u[i] = u[i-1] + 1
end
u[n] = 5

#? exit 2
#? line 3
#? line 5
#? line 7
#? says 1 equation too many: 100,002 equations hold only 100,001 unknowns: u[0], u[1], u[2], u[3], u[4], u[5], u[6], u[7] and 99,993 more
#? says remove the equation on line 7 (that gives a square, non-singular system)
