param n = 50000
var u[0..n]
u[0] = 0
for i in 1..n-1
    u[i-1] - 2*u[i] + u[i+1] = 0
end

#? exit 2
#? line 2
#? line 5
#? says 1 equation too few: 49,999 equations cannot decide 50,000 unknowns: u[1], u[2], u[3], u[4], u[5], u[6], u[7], u[8] and 49,992 more
#? says fix u[50000] = ... (that gives a square, non-singular system)
