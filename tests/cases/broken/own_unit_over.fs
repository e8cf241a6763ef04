model Pipe
    var F, dP
    dP = 2 * F^2
end
unit a = Pipe(F = 1, dP = 3)

#? exit 2
#? line 3
#? line 5
#? says 1 specification too many in a: a.dP and a.F cannot both be given
#? says free a.dP; or free a.F; or remove the equation (in a) on line 3 (each gives a square, non-singular system)
