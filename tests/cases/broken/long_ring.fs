param n = 100000
var u[1..n]
for i in 2..n
    u[i] = u[i-1]
end
u[1] = u[n]

#? exit 2
#? line 2
#? line 4
#? line 6
#? says 100,000 equations are dependent, and leave u[1], u[2], u[3], u[4], u[5], u[6], u[7], u[8] and 99,992 more undecided
#? says one follows from the others or contradicts them: replace it with the equation that is missing, or with a specification
