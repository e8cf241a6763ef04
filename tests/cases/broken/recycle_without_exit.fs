import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit mix = Mixer()
unit sep = Separator(recovery = [1, 0])
connect feed.outlet -> mix.inlet[1]
connect mix.outlet -> sep.inlet
connect sep.bottom -> mix.inlet[2]

#? exit 1
#? line 4
#? line 5
#? says no solution found for mix and sep
#? says 'mix.outlet.F' grows without limit
#? says something that is fed to the recycle, or made in it, has no way out: add a purge
