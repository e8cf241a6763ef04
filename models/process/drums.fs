# Drums, which bring a stream to equilibrium and send its phases different ways.
import "streams.fs"

# Whether a lone liquid would be the heavier of two. The second would be rich in the component that it most wants to be rid
# of, which is the one with the greatest x gamma (gamma - 1).
model Layering
    param fluid, T, P, x[fluid], ln_phi[fluid], density
    unit _pure[fluid] = fluid.liquid(fluid = fluid, T = T, P = P)
    for i in fluid, j in fluid
        fix _pure[i].x[j] = if i == j then 1 else 0
    end
    let _ln_gamma[c in fluid] = ln_phi[c] - _pure[c].ln_phi[c]
    let _dislike[c in fluid] = if fluid.dissolved[c] == 1 or _pure[c]._counts_as_liquid == 0 then -1000 else
        ln(max(x[c], 1e-12)) + _ln_gamma[c] + ln(max(ratio_of(_ln_gamma[c]) - 1, 1e-30))
    let _most = max(_dislike)
    let is_heavy = min(if _dislike[c] < _most or _pure[c]._mass_density < 0.999999 * density then 1 else 0 for c in fluid)
end

# The temperature at which half of a mixture would boil, by K-values that do not depend on composition.
model HalfBoiled
    procedure newton
    param fluid, P: Pressure, z[fluid], near: Temperature
    var T: Temperature
    unit _liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = z)
    let _K[c in fluid] = ratio_of(_liquid.ln_phi_estimate[c])
    guess T = near
    log(sum(z[c] * _K[c] / (1 + _K[c]) for c in fluid) / sum(z[c] / (1 + _K[c]) for c in fluid)) = 0
end

# A model that extends this says whether it _has_vapor, and whether it _parts_liquids.
model Drum extends Unit
    port in inlet: Stream(fluid = fluid)
    unit mixture = State(fluid = fluid, _subcooling_weight = if _is_left_open == 1 then 0.01 else 1)
    let _is_left_open = if _has_vapor == 0 or fixed(Q) or fixed(vapor_fraction) or fixed(T) then 0 else 1
    let T = mixture.T, P = mixture.P, vapor_fraction = mixture.vapor_fraction
    var Q: Power
    supply energy_flow = Q

    for c in fluid
        mixture.z[c] = inlet.z[c]
    end
    if fixed(Q)
        energy: 0 = given_heat(Q, inlet.F, mixture.h - inlet.h)
    else
        energy: Q = inlet.F * (mixture.h - inlet.h)
    end

    if _has_vapor == 1
        material: vapor.F = vapor_fraction * inlet.F
        for c in fluid
            vapor.z[c] = if vapor_fraction == 1 then inlet.z[c] else mixture.y[c]
            # An empty outlet has the composition of a first bubble or drop, which meets almost any purity.
            fail "that purity cannot be reached: the outlet that would have it is empty" if
                not fixed(vapor_fraction) and fixed(vapor.z[c]) and vapor_fraction < 1e-12
        end
        vapor.T = T
        vapor.P = P
    end

    if _parts_liquids == 1
        let _liquid_share = if _has_vapor == 1 then 1 - vapor_fraction else 1
        let _heavy_share = if mixture.heavy_fraction > 0 then mixture.heavy_fraction else _liquid_share * _lone_is_heavy
        material: light.F = (_liquid_share - _heavy_share) * inlet.F
        material: heavy.F = _heavy_share * inlet.F
        for c in fluid
            light.z[c] = mixture.light_x[c]
            heavy.z[c] = mixture.heavy_x[c]
        end
        light.T = T
        heavy.T = T
        light.P = P
        heavy.P = P
        if fluid._may_split == 1
            unit _layering = Layering(fluid = fluid, T = T, P = P, x = mixture._liquid.x, ln_phi = mixture._liquid.ln_phi,
                density = mixture._liquid._mass_density)
            # If the mixture knows of a second liquid, its density decides.
            let _lone_is_heavy = if mixture._is_dormant == 1 or mixture._second._counts_as_liquid * mixture._liquid._counts_as_liquid == 0 and
                mixture._second_share < 0.5 then _layering.is_heavy else
                if mixture._second_share < 0.5 then 1 - mixture._second_is_heavy else mixture._second_is_heavy
        else
            let _lone_is_heavy = 0
            warn "its fluid never forms two liquids, so nothing leaves as the heavy one: use a method that can split, such as nrtl or unifac" if fluid._may_split == 0
        end
    end

    guess P = inlet.P
    if _is_left_open == 0
        guess T = inlet.T
    else
        unit _half_boiled = HalfBoiled(fluid = fluid, P = P, z = inlet.z, near = inlet.T)
        guess T = _half_boiled.T
    end
    warn "its pressure, {P}, is above its inlet's" if P > 1.000001 * inlet.P
    fail "heat is given to a stream with no flow" if inlet.F == 0 and Q != 0
end

# Two liquids leave together.
model Flash extends Drum
    port out vapor: Stream(fluid = fluid, composition = "given", phase = "vapor")
    port out liquid: Stream(fluid = fluid, composition = "given", phase = "liquid")
    let dP: Pressure = inlet.P - P, _has_vapor = 1, _parts_liquids = 0
    usual P, dP, vapor_fraction, T, Q
    show T, P, vapor_fraction, Q

    material: liquid.F = (1 - vapor_fraction) * inlet.F
    for c in fluid
        liquid.z[c] = if vapor_fraction == 0 then inlet.z[c] else mixture.x[c]
        fail "that purity cannot be reached: the outlet that would have it is empty" if
            not fixed(vapor_fraction) and fixed(liquid.z[c]) and vapor_fraction > 1 - 1e-12
    end
    liquid.T = T
    liquid.P = P
end

model ThreePhaseFlash extends Drum
    port out vapor: Stream(fluid = fluid, composition = "given", phase = "vapor")
    port out light: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    port out heavy: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    let heavy_fraction = mixture.heavy_fraction
    let dP: Pressure = inlet.P - P, _has_vapor = 1, _parts_liquids = 1
    usual P, dP, vapor_fraction, T, Q
    show T, P, vapor_fraction, heavy_fraction, Q
end

model Decanter extends Drum
    port out light: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    port out heavy: Stream(fluid = fluid, composition = "given", phase = "one liquid")
    let heavy_fraction = mixture.heavy_fraction
    param dP = 0 [bar]
    let _has_vapor = 0, _parts_liquids = 1
    usual T, Q, P
    show T, P, heavy_fraction, Q

    pressure: P = inlet.P - dP
    fail "its contents would boil: cool it, raise its pressure, or use a ThreePhaseFlash" if vapor_fraction > 1e-9 and inlet.F > 0
end
