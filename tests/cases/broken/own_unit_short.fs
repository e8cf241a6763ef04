model Pipe
    var F, dP
    dP = 2 * F^2
end
unit a = Pipe(F = 1)
unit b = Pipe()

#? exit 2
#? line 2
#? line 3
#? line 6
#? says 1 specification too few in b: nothing decides b.F and b.dP
#? says fix b.F = ...; or fix b.dP = ... (each gives a square, non-singular system)
