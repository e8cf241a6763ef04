import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit split = Splitter(outlets = 3)
connect feed.outlet -> split.inlet

#? exit 2
#? line 4
#? says 2 specifications too few in split: nothing decides split.fraction[1], split.fraction[2] and split.fraction[3]
#? says fix split.fraction[1] = ... and split.fraction[2] = ...; or fix split.fraction[1] = ... and split.fraction[3] = ...; or fix split.fraction[2] = ... and split.fraction[3] = ... (each gives a square, non-singular system)
