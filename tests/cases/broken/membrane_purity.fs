# A unit of your own among the library's: a well-mixed membrane, sized to recover 70 % of the hydrogen.
import process
fluid gas = ideal(hydrogen, methane)

model Membrane
    port in inlet: Stream
    port out permeate: Stream
    port out retentate: Stream
    param P = 2 [bar]
    param permeance[gas] = [3e-8, 6e-10] [mol/(m^2*s*Pa)]
    var area ~ 500 [m^2] in 0..inf
    usual area

    for c in gas
        inlet.flow[c] = permeate.flow[c] + retentate.flow[c]
        permeate.flow[c] = area * permeance[c] * (retentate.P * retentate.z[c] - P * permeate.z[c])
    end
    permeate.P = P
    retentate.P = inlet.P
    permeate.T = inlet.T
    retentate.T = inlet.T
end

unit feed = Feed(F = 360 [kmol/h], z = {hydrogen: 0.6, methane: 0.4}, T = 30 [degC], P = 15 [bar])
unit compressor = Compressor(P = 40 [bar], efficiency = 0.8)
unit cooler = Heater(T = 40 [degC])
unit membrane = Membrane()

connect feed.outlet -> compressor.inlet
connect compressor.outlet -> cooler.inlet
connect cooler.outlet -> membrane.inlet

fix membrane.permeate.z[hydrogen] = 0.999

#? exit 1
#? line 33
#? says 'membrane.permeate.z[hydrogen]' cannot be reached: it is met only by leaving membrane.permeate empty
#? says ask for a purity nearer to that of the feed
