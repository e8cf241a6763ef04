# Liquid-liquid extraction.
import "streams.fs"

# Adiabatic, countercurrent equilibrium stages, numbered from the top. The heavy liquid enters there, and the light one leaves.
model Extractor extends Unit
    param stages
    port in light_inlet: Stream(fluid = fluid)
    port in heavy_inlet: Stream(fluid = fluid)
    port out light_outlet: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    port out heavy_outlet: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    var P: Pressure
    usual P
    show P
    refuse "an extractor has at least 1 stage" if stages < 1
    refuse "its fluid never forms two liquids: use a method that can split, such as nrtl or unifac" if fluid._may_split == 0

    if fluid._may_split == 1 and stages >= 1
        # Each stage holds both liquids, and F is all that leaves it.
        unit stage[1..stages] = State(fluid = fluid, phase = "liquid")
        var F[1..stages]: Flow
        let T[j in 1..stages] = stage[j].T
        let light_flow[j in 1..stages]: Flow = F[j] * stage[j]._first_split, heavy_flow[j in 1..stages]: Flow = F[j] * stage[j].second_split
        let light_x[j in 1..stages, c in fluid] = stage[j]._liquid.x[c], heavy_x[j in 1..stages, c in fluid] = stage[j]._second.x[c]

        # The ramp starts from stages that are each fed both inlets, and so are all the same.
        let _fed[c in fluid] = light_inlet.flow[c] + heavy_inlet.flow[c], _F = light_inlet.F + heavy_inlet.F
        for j in 1..stages
            for c in fluid
                material: F[j] * stage[j].z[c] = (1 - ramp) * _fed[c] + ramp * (
                    (if j > 1 then heavy_flow[j-1] * heavy_x[j-1, c] else heavy_inlet.flow[c]) +
                    (if j < stages then light_flow[j+1] * light_x[j+1, c] else light_inlet.flow[c]))
            end
            summation: sum(stage[j].z) = 1
            energy: F[j] * stage[j].h = (1 - ramp) * (light_inlet.energy_flow + heavy_inlet.energy_flow) + ramp * (
                (if j > 1 then heavy_flow[j-1] * stage[j-1]._second.h else heavy_inlet.energy_flow) +
                (if j < stages then light_flow[j+1] * stage[j+1]._liquid.h else light_inlet.energy_flow))
            stage[j].P = P
        end

        light_outlet.F = light_flow[1]
        heavy_outlet.F = heavy_flow[stages]
        for c in fluid
            light_outlet.z[c] = light_x[1, c]
            heavy_outlet.z[c] = heavy_x[stages, c]
        end
        light_outlet.T = T[1]
        heavy_outlet.T = T[stages]
        light_outlet.P = P
        heavy_outlet.P = P

        let _T = (light_inlet.F * light_inlet.T + heavy_inlet.F * heavy_inlet.T) / _F
        unit _mixed = StablePhases(fluid = fluid, T = _T, P = P, z = _fed / _F, may_boil = 0)
        guess P = min(light_inlet.P, heavy_inlet.P), F = _F, stage.T = _T, stage.z = _fed / _F
        guess stage.second_split = _mixed.second_split, stage.second_lnK = _mixed.second_lnK

        fail "a stage has only one liquid: the inlets mix completely, or one of them is too small" if min(stage.heavy_fraction) == 0
        fail "its two liquids change places, because the light one becomes the denser" if
            min(stage.heavy_fraction) > 0 and min(stage._second_is_heavy) == 0
        fail "its contents would boil: cool its inlets, or raise its pressure" if min(stage._test.gas_distance) < -1e-6
        warn "its light inlet is denser than its heavy inlet, so they may be the wrong way round" if light_inlet.density > heavy_inlet.density
    end
end
