param n = 100000
var u[1..n], v[1..n]
for i in 1..n
    u[i] = 2 * v[i]
end

#? exit 2
#? line 2
#? line 4
#? says 100,000 equations too few: 100,000 equations cannot decide 200,000 unknowns: u[1], u[2], u[3], u[4], u[5], u[6], u[7], u[8] and 199,992 more
#? says fix v[1] = ..., v[2] = ..., v[3] = ..., v[4] = ..., v[5] = ..., v[6] = ..., v[7] = ..., v[8] = ... and 99,992 more (that gives a square, non-singular system)
