import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit split = Splitter()
connect feed.outlet -> split.inlet
fix split.outlet[1].F = 15 [kmol/h]

#? exit 1
#? line 4
#? line 6
#? says split.outlet[1].F = 15 kmol/h cannot be reached: at best split.outlet[1].F = 10 kmol/h, with split.fraction[1] = 1
