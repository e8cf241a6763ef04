# Reactors. Enthalpies include heats of formation, so no energy balance has a term for the heat of reaction.
import "streams.fs"

model ReactingUnit extends InLine
    param dP = 0 [bar]
    var Q: Power
    usual T, vapor_fraction, Q, P
    show T, Q
    supply energy_flow = Q
    pressure: P = inlet.P - dP
    let _heat = outlet.energy_flow - inlet.energy_flow
    let _heat_residual = if fixed(Q) and inlet.F == 0 then 1 [mol/s] * (outlet.h - inlet.h) else _heat - Q
    fail "heat is given to a stream with no flow" if inlet.F == 0 and Q != 0
end

# One whose reactions go to some extents.
model ExtentReactor extends ReactingUnit
    param reactions
    var extent[reactions] ~ 1 [mol/s]
    show extent

    let _made[c in fluid] = inlet.flow[c] + sum(r.nu[c] * extent[r] for r in reactions)
    let _total = sum(max(_made[c], 0) for c in fluid)
    material: outlet.F = _total
    for c in fluid
        components: outlet.z[c] = if inlet.F > 0 then max(_made[c], 0) / _total else inlet.z[c]
        fail "its reactions use more {c} than it is fed" if _made[c] < -1e-9 * inlet.F
        refuse "{c} takes part in a reaction, but has no heat of formation: give its Hf" if
            sum(abs(r.nu[c]) for r in reactions) > 0 and not known(fluid.Hf[c])
    end
    for r in reactions
        refuse "the reaction {r} has a species that is not in the fluid {fluid}" if sum(abs(r.nu[c]) for c in fluid) < 0.999999 * r.size
    end
    energy: 0 = _heat_residual
end

model Reactor extends ExtentReactor
    # Each reaction's conversion is of this component's flow at the inlet.
    param key[r in reactions] = r.reactant
    var conversion[reactions] ~ 0.5
    usual conversion, extent
    show conversion
    for r in reactions
        if fixed(extent[r])
            conversion[r] = if inlet.flow[key[r]] > 0 then -r.nu[key[r]] * extent[r] / inlet.flow[key[r]] else 0
        else
            conversion: extent[r] = conversion[r] * inlet.flow[key[r]] / -r.nu[key[r]]
        end
        refuse "the key of {r} must be one of its reactants" if r.nu[key[r]] >= 0
    end
end

# Extend this with an equation for each reaction's `rate`.
model Kinetics
    param fluid, reactions, T: Temperature, P: Pressure, z[fluid], v
    let concentration[c in fluid] = z[c] / v, partial_pressure[c in fluid] = z[c] * P
    var rate[reactions] ~ 1 [mol/(m^3*s)]
end

model KineticReactor extends ExtentReactor
    quantity Volume ~ 1 [m^3] in 0..inf
    param kinetics
    var volume: Volume
    usual volume
    show volume
    # The volume grows by decades, but with a slope at the start, which tells continuation which way to go.
    let _volume = if inlet.F > 0 then volume * (1000^ramp - 1) / 999 else 0
    guess extent = 0
end

model CSTR extends KineticReactor
    unit law = kinetics(fluid = fluid, reactions = reactions, T = T, P = P, z = outlet.z, v = outlet.v)
    for r in reactions
        reaction: extent[r] = _volume * law.rate[r]
    end
end

# Isothermal if T is given; otherwise Q is spread evenly. Three-point Radau collocation, in segments that lengthen.
model PFR extends KineticReactor
    param segments = 20
    param _node[1..3] = [(4 - sqrt(6)) / 10, (4 + sqrt(6)) / 10, 1]
    param _weight[1..3, 1..3] = [
        [(88 - 7 * sqrt(6)) / 360, (296 - 169 * sqrt(6)) / 1800, (-2 + 3 * sqrt(6)) / 225],
        [(296 + 169 * sqrt(6)) / 1800, (88 + 7 * sqrt(6)) / 360, (-2 - 3 * sqrt(6)) / 225],
        [(16 - sqrt(6)) / 36, (16 + sqrt(6)) / 36, 1 / 9]]
    let _length[j in 1..segments] = (2 * j - 1) / segments^2
    let position[j in 1..segments, i in 1..3] = ((j - 1) / segments)^2 + _node[i] * _length[j]

    unit point[1..segments, 1..3] = State(fluid = fluid)
    unit law[j in 1..segments, i in 1..3] = kinetics(fluid = fluid, reactions = reactions,
        T = point[j, i].T, P = point[j, i].P, z = point[j, i].z, v = point[j, i].v)
    var progress[1..segments, 1..3, reactions] ~ 1 [mol/s]
    let _flow[j in 1..segments, i in 1..3, c in fluid] = max(0, inlet.flow[c] + sum(r.nu[c] * progress[j, i, r] for r in reactions))
    let _F[j in 1..segments, i in 1..3] = sum(_flow[j, i, c] for c in fluid)

    let _gain[j in 1..segments, i in 1..3, r in reactions] = _volume * _length[j] * sum(_weight[i, k] * law[j, k].rate[r] for k in 1..3)
    # A reaction stops where it runs out of something, which the collocation alone would step past.
    let _there[j in 1..segments, c in fluid] = if j > 1 then _flow[j-1, 3, c] else inlet.flow[c]
    let _used[j in 1..segments, c in fluid] = -sum(r.nu[c] * _gain[j, 3, r] for r in reactions)
    let _allowed[j in 1..segments, r in reactions] = min(if r.nu[c] != 0 and r.nu[c] * _gain[j, 3, r] < 0 and _used[j, c] > _there[j, c] then
        _there[j, c] / _used[j, c] else 1 for c in fluid)

    for j in 1..segments, i in 1..3
        for r in reactions
            reaction: progress[j, i, r] = (if j > 1 then progress[j-1, 3, r] else 0) + _gain[j, i, r] * (if i == 3 then _allowed[j, r] else 1)
            guess progress[j, i, r] = if j > 1 then progress[j-1, 3, r] else 0
        end
        for c in fluid
            point[j, i].z[c] = if inlet.F > 0 then _flow[j, i, c] / _F[j, i] else inlet.z[c]
            guess point[j, i].z[c] = if j > 1 then point[j-1, 3].z[c] else inlet.z[c]
        end
        point[j, i].P = inlet.P - dP * position[j, i]
        if fixed(T)
            point[j, i].T = T
        else
            point[j, i].h = if inlet.F > 0 then (inlet.energy_flow + Q * position[j, i]) / _F[j, i] else inlet.h
            guess point[j, i].T = if j > 1 then point[j-1, 3].T else inlet.T
        end
    end
    for r in reactions
        extent[r] = progress[segments, 3, r]
        # A rate that bends much within a segment is not resolved by it.
        warn "its profile is too steep for {segments} segments: give it more" if volume * max(_length[j] *
            abs(law[j, 2].rate[r] - 0.42 * law[j, 1].rate[r] - 0.58 * law[j, 3].rate[r]) for j in 1..segments) > 0.03 * abs(extent[r])
    end
end

# Chemical equilibrium among all the fluid's components: each one's chemical potential is the sum of its atoms'.
model GibbsReactor extends ReactingUnit
    var potential[fluid.independent_elements] ~ 10, ln_z[fluid] ~ -1, ln_expansion ~ 0.1
    let _has[e in fluid.elements] = sum(fluid.atoms[c, e] * inlet.z[c] for c in fluid)
    let _can_form[c in fluid] = if min(if fluid.atoms[c, e] > 0 then _has[e] else 1 for e in fluid.elements) > 0 then 1 else 0
    # Without a trace of everything, a feed that reacts to the last atom would leave the trace products to rounding.
    let _fed[e in fluid.elements] = sum(fluid.atoms[c, e] * (inlet.z[c] + 1e-10 * _can_form[c]) for c in fluid)
    let _z[c in fluid] = if _can_form[c] == 1 then exp(ln_z[c]) else 0
    # The chemistry is ramped up first, at a temperature where it goes well, and the energy balance after.
    let _chemistry = min(1, 2 * ramp), _thermal = max(0, 2 * ramp - 1)

    for c in fluid
        equilibrium: ln_z[c] + _chemistry * (outlet._vapor.g0[c] / (R * T) + log(P / standard_P)) + _thermal * outlet.ln_phi[c] =
            sum(fluid.atoms[c, e] * potential[e] for e in fluid.independent_elements)
        outlet.z[c] = _z[c]
        refuse "{c} needs a formula, a heat of formation and an entropy: give its Hf and S0" if
            not (known(fluid.Hf[c]) and known(fluid.S0[c]) and sum(fluid.atoms[c, e] for e in fluid.elements) > 0)
    end
    for e in fluid.independent_elements
        atoms: 0 = if _fed[e] > 0 then ln_expansion + log(sum(fluid.atoms[c, e] * _z[c] for c in fluid) / _fed[e]) else potential[e]
    end
    summation: log(sum(_z)) = 0
    material: outlet.F = inlet.F * exp(ln_expansion)
    if fixed(T)
        energy: 0 = _heat_residual
    else
        energy: 0 = _thermal * _heat_residual + (1 - _thermal) * inlet.F * 40 [J/(mol*K)] * (T - 1200 [K])
    end
    guess potential = 0
end
