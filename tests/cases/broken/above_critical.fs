import process
fluid f = peng_robinson(methane, ethane)
unit feed = Feed(F = 1 [mol/s], z = [0.5, 0.5], P = 150 [bar], vapor_fraction = 0.5)

#? exit 1
#? line 3
#? says feed: it has no two phases with this vapour fraction here: it may be above its critical point
