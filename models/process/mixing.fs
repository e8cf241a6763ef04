# Units that make, join and divide streams.
import "streams.fs"

function is_near(a, b) = abs(a - b) <= 1e-3 * b

model Feed extends Unit
    # Mole or mass fractions, or any numbers in proportion to them.
    param z[fluid]: MoleFraction, w[fluid]: MoleFraction
    let _z[c in fluid] = if known(z[c]) then z[c] else 0
    let _w[c in fluid] = if known(w[c]) then w[c] else 0
    let _has_z = max(if known(z[c]) then 1 else 0 for c in fluid), _has_w = max(if known(w[c]) then 1 else 0 for c in fluid)

    port out outlet: Stream(fluid = fluid, composition = if _has_z + _has_w > 0 then "given" else "own")
    let F = outlet.F, mass_flow = outlet.mass_flow, flow = outlet.flow
    let T = outlet.T, P = outlet.P, vapor_fraction = outlet.vapor_fraction
    if _has_z + _has_w == 0
        usual outlet.z
    end
    usual P, T, vapor_fraction, F, mass_flow, flow

    refuse "give either z or w, not both" if _has_z + _has_w == 2
    if _has_z + _has_w > 0
        let _moles[c in fluid] = if _has_z == 1 then _z[c] else _w[c] * 1 [kg/mol] / fluid.MW[c]
        let _total = sum(_z) + sum(_w)
        for c in fluid
            composition: outlet.z[c] = if sum(_moles) > 0 then _moles[c] / sum(_moles) else 0
        end
        refuse "its fractions are all zero" if _total == 0
        warn "its fractions sum to {_total}, and have been normalised" if not (is_near(_total, 1) or is_near(_total, 100) or
            is_near(_total, F / 1 [mol/s]) or is_near(_total, F / 1 [kmol/h]) or is_near(_total, F / 1 [kmol/s]) or
            is_near(_total, F / 1 [mol/h]) or is_near(_total, F / 1 [lbmol/h]) or is_near(_total, mass_flow / 1 [kg/s]) or
            is_near(_total, mass_flow / 1 [kg/h]) or is_near(_total, mass_flow / 1 [t/h]) or is_near(_total, mass_flow / 1 [lb/h]))
    end
end

model Mixer extends Unit
    param inlets = 2
    port in inlet[1..inlets]: Stream(fluid = fluid)
    port out outlet: Stream(fluid = fluid, composition = "given")
    let T = outlet.T, P = outlet.P, vapor_fraction = outlet.vapor_fraction
    refuse "a mixer needs at least one inlet" if inlets < 1

    let _total = sum(inlet.F)
    let _share[i in 1..inlets] = if _total > 0 then inlet[i].F / _total else 1 / inlets
    let _out = if _total > 0 then outlet.F else 1 [mol/s], _in[i in 1..inlets] = if _total > 0 then inlet[i].F else 1 [mol/s] / inlets
    material: outlet.F = _total
    for c in fluid
        components: _out * outlet.z[c] = sum(_in[i] * inlet[i].z[c] for i in 1..inlets)
    end
    energy: _out * outlet.h = sum(_in[i] * inlet[i].h for i in 1..inlets)
    pressure: P = min(inlet.P)

    guess T = sum(_share[i] * inlet[i].T for i in 1..inlets)
    refuse "a recycle through it loses pressure, and nothing raises it again: put a Pump or a Compressor in the loop" if
        P < min(1e-6 * max(inlet.P), 1 [Pa]) or min(inlet.P) < 0.999999 * P
    warn "its lowest pressure is that of an inlet with no flow" if _total > 0 and
        P < 0.999 * min(if inlet[i].F > 0 then inlet[i].P else inf for i in 1..inlets)
end

model Splitter extends Unit
    param outlets = 2
    port in inlet: Stream(fluid = fluid)
    port out outlet[1..outlets]: Stream(fluid = fluid, composition = "given", phase = "full copy")
    var fraction[1..outlets]: Fraction ~ 1 / outlets
    let T = inlet.T, P = inlet.P, vapor_fraction = inlet.vapor_fraction
    usual fraction
    show fraction

    summation: sum(fraction) = 1
    for i in 1..outlets
        material: outlet[i].F = fraction[i] * inlet.F
        outlet[i].T = inlet.T
        outlet[i].P = inlet.P
        outlet[i].h = inlet.h
        outlet[i].vapor_fraction = inlet.vapor_fraction
        outlet[i].split = inlet.split
        for c in fluid
            outlet[i].z[c] = inlet.z[c]
            outlet[i].lnK[c] = inlet.lnK[c]
        end
        if fluid._may_split == 1
            outlet[i].second_split = inlet.second_split
            for c in fluid
                outlet[i].second_lnK[c] = inlet.second_lnK[c]
            end
        end
    end
end

# A separation by decree. Both products leave at the inlet's temperature and pressure, which takes the heat Q.
model Separator extends Unit
    port in inlet: Stream(fluid = fluid)
    port out top: Stream(fluid = fluid, composition = "given")
    port out bottom: Stream(fluid = fluid, composition = "given")
    var recovery[fluid]: Fraction
    var Q: Power
    let T = inlet.T, P = inlet.P
    usual recovery
    show Q
    supply energy_flow = Q

    let _up = sum(recovery[c] * inlet.z[c] for c in fluid), _down = sum((1 - recovery[c]) * inlet.z[c] for c in fluid)
    material: top.F = _up * inlet.F
    material: bottom.F = _down * inlet.F
    for c in fluid
        components: top.z[c] = if _up > 0 then recovery[c] * inlet.z[c] / _up else inlet.z[c]
        components: bottom.z[c] = if _down > 0 then (1 - recovery[c]) * inlet.z[c] / _down else inlet.z[c]
    end
    top.T = inlet.T
    bottom.T = inlet.T
    top.P = inlet.P
    bottom.P = inlet.P
    energy: Q = top.energy_flow + bottom.energy_flow - inlet.energy_flow
end

# Passes a stream on to another fluid, with its flows, temperature and pressure. Q is what the two methods' enthalpies differ by.
model FluidChange extends Unit
    param outlet_fluid
    port in inlet: Stream(fluid = fluid)
    port out outlet: Stream(fluid = outlet_fluid, composition = "given")
    var Q: Power
    let T = outlet.T, P = outlet.P, vapor_fraction = outlet.vapor_fraction
    show Q
    supply energy_flow = Q

    param _is_same[c in fluid, k in outlet_fluid] =
        if fluid._cas_number[c] == outlet_fluid._cas_number[k] and (fluid._cas_number[c] > 0 or c == k) then 1 else 0
    let _z[k in outlet_fluid] = sum(_is_same[c, k] * inlet.z[c] for c in fluid)
    material: outlet.F = inlet.F
    for k in outlet_fluid
        components: outlet.z[k] = _z[k] / sum(_z)
    end
    outlet.T = inlet.T
    outlet.P = inlet.P
    energy: Q = outlet.energy_flow - inlet.energy_flow
    for c in fluid
        fail "{c} flows into it, but is not in the fluid {outlet_fluid}" if
            sum(_is_same[c, k] for k in outlet_fluid) == 0 and inlet.z[c] > 1e-12 and inlet.F > 0
        refuse "{c} is in the fluid {outlet_fluid} twice" if sum(_is_same[c, k] for k in outlet_fluid) > 1
    end
end
