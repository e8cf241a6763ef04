import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit split = Splitter(fraction = [0.3, 0.7])
connect feed.outlet -> split.inlet

#? exit 2
#? line 4
#? says 1 specification too many in split: split.fraction[2] and split.fraction[1] cannot both be given
#? says free split.fraction[2]; or free split.fraction[1] (each gives a square, non-singular system)
