import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit mix = Mixer(inlets = 2)
unit drum = Flash(P = 1 [bar])
connect feed.outlet -> mix.inlet[1]
connect mix.outlet -> drum.inlet

#? exit 2
#? line 4
#? says nothing feeds the inlet mix.inlet[2]
#? says write 'connect ... -> mix.inlet[2]' (drum.vapor and drum.liquid lead nowhere), or fix mix.inlet[2].z[benzene], mix.inlet[2].T, mix.inlet[2].P and mix.inlet[2].F
#? line 5
#? says 1 specification too few, once every inlet is fed
#? says fix drum.vapor_fraction
