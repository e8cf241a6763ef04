import "quantities.fs"
import "estimates.fs"

# A mixture at equilibrium. Its composition and two of T, P, h, s and vapor_fraction decide the rest.
model State
    param fluid = first_fluid
    # "any" finds the phases, "vapor" and "liquid" know them, and a "copy" is given h, split and lnK as well.
    param phase = "any"
    let _count = sum(1 for c in fluid)

    var z[fluid]: MoleFraction ~ 1 / _count
    var T: Temperature, P: Pressure, h: Enthalpy
    var vapor_fraction: Fraction
    let MW = sum(z[c] * fluid.MW[c] for c in fluid)

    if phase == "vapor" or phase == "liquid"
        let split = if phase == "vapor" then 1 else 0
        let lnK[fluid] = 0
        let x[c in fluid] = z[c], y[c in fluid] = z[c]
        vapor_fraction = split
    else
        # A phase that is absent has the composition of its first bubble or drop.
        var split: Fraction, lnK[fluid] ~ 1
        let _K[c in fluid] = ratio_of(lnK[c])
        let _x[c in fluid] = z[c] / (1 - split + split * _K[c])
        let _sum_x = sum(_x), _sum_y = sum(_K[c] * _x[c] for c in fluid)
        let x[c in fluid] = _x[c] / _sum_x, y[c in fluid] = _K[c] * _x[c] / _sum_y
    end
    unit _liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = x)
    unit _vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = y)

    function _of_both(liquid, vapor) = if split == 1 then vapor else if split == 0 then liquid else (1 - split) * liquid + split * vapor
    let _h = if phase == "any" then (1 - split) * _liquid.h + split * _vapor.h else _of_both(_liquid.h, _vapor.h)
    let s = if phase == "any" then (1 - split) * _liquid.s + split * _vapor.s else _of_both(_liquid.s, _vapor.s)
    let v = _of_both(_liquid.v, _vapor.v), density = MW / v
    let viscosity = _of_both(_liquid.viscosity, _vapor.viscosity)

    if phase != "copy"
        enthalpy: h = _h
        guess h = _h
        for c in fluid
            warn "the heat capacity of {c} is used outside the range of its correlation" if z[c] > 0 and
                (T < fluid.cp_low[c] or T > fluid.cp_high[c])
        end
    end
    if phase == "any" or phase == "liquid"
        unit _checks = LiquidChecks(fluid = fluid, T = T, P = P, x = x, amount = 1 - vapor_fraction,
            ln_phi = _liquid.ln_phi, ln_phi_estimate = _liquid.ln_phi_estimate)
    end

    if phase == "any"
        for c in fluid
            equilibrium: lnK[c] = ramp * (_liquid.ln_phi[c] - _vapor.ln_phi[c]) + (1 - ramp) * _liquid.ln_phi_estimate[c]
        end
        # Above zero the mixture is subcooled, and below zero superheated.
        let _subcooling = log(_sum_x / _sum_y)
        # Where one equation describes both phases, they can become the same.
        let _merged = if fluid.one_model == 1 and ramp == 1 and
            abs(log(_vapor.v / _liquid.v)) + sum(abs(x[c] - y[c]) for c in fluid) < 1e-3 then 1 else 0

        if fixed(vapor_fraction)
            split = vapor_fraction
            saturation: 0 = if _merged == 1 then 1 else _subcooling
            guess lnK = _liquid.ln_phi_estimate
            fail "it has no two phases with this vapour fraction here: it may be above its critical point" if fluid.one_model == 1 and
                abs(log(_vapor.v / _liquid.v)) < 0.05
        else
            let _is_liquid_like = if _liquid.is_dense == 1 and T < sum(z[c] * fluid.Tc[c] for c in fluid) then 1 else 0
            let _drive = if _merged == 1 then 4 * _is_liquid_like - 2 else _subcooling
            phases: 0 = mid(split, _drive, split - 1)
            if fluid.one_model == 1
                let _is_named_by_rule = if split - _drive < -1e-9 then _liquid.one_root else if split - _drive > 1 + 1e-9 then _vapor.one_root else 0
                let _lone = if split > 0.5 then _vapor.is_dense else _liquid.is_dense
                vapor_fraction = if _is_named_by_rule == 0 then mid(0, split - _drive, 1) else
                    if _lone == 1 and T < sum(z[c] * fluid.Tc[c] for c in fluid) then 0 else 1

                unit _stability = Stability(fluid = fluid, T = T, P = P, z = z)
                guess lnK = if ramp < 1 then _liquid.ln_phi_estimate else _stability.lnK
                let _is_lone = if split - _drive <= 0 or split - _drive >= 1 then 1 else 0
                fail "no stable state was found: a single phase solves the equations, but would split" if _is_lone == 1 and
                    (_stability.boils + _stability.condenses > 0 or (2 * split - 1) * (_stability.vapor_g - _stability.liquid_g) > 1e-8)
                fail "no stable state was found: two phases solve the equations, but are not the stable pair" if _is_lone == 0 and
                    (sum(z[c] * (ln_phi[c] - _stability.ln_phi[c]) for c in fluid) > 1e-8 or
                    sum((y[c] / _vapor.v - x[c] / _liquid.v) * fluid.MW[c] for c in fluid) > 0)
            else
                vapor_fraction = mid(0, split - _drive, 1)
                guess lnK = _liquid.ln_phi_estimate
            end
            unit _estimate = SplitEstimate(fluid = fluid, z = z, K = _K)
            guess split = _estimate.fraction
        end
        # Of the whole mixture: its fugacities over z P.
        let ln_phi[c in fluid] = _vapor.ln_phi[c] + log(_K[c] / (1 - split + split * _K[c]))
    end
end

# A flow of a mixture. Its unit gives it each component's flow, and two equations for its state.
model Stream extends State
    # A unit that gives F and every z, and so can leave an empty stream a composition, says "given".
    param composition = "own"
    var F: Flow
    let flow[c in fluid] = F * z[c]
    let mass_flow: MassFlow = F * MW
    let w[c in fluid] = z[c] * fluid.MW[c] / MW, volume_flow = F * v
    if composition == "own"
        summation: sum(z) = 1
    end

    let atom_flow[e in fluid.elements] = sum(fluid.atoms[c, e] * flow[c] for c in fluid)
    let energy_flow: Power = F * h
    conserved mass_flow, atom_flow, energy_flow
    show F, mass_flow, T, P, vapor_fraction, z
end

model Unit
    param fluid = first_fluid
end

# A unit with one inlet and one outlet.
model InLine extends Unit
    port in inlet: Stream(fluid = fluid)
    port out outlet: Stream(fluid = fluid, composition = "given")
    let T = outlet.T, P = outlet.P, vapor_fraction = outlet.vapor_fraction
end

# Round a closed circuit the balances say nothing, but for the one written last, which makes the fractions sum to 1.
function is_last(k, fluid) = k == sum(1 for c in fluid)

# One that changes a stream's state, and not what it is made of.
model Passage extends InLine
    balance outlet.F = inlet.F
    for k in 1..sum(1 for c in fluid)
        if not is_last(k, fluid)
            balance outlet.z[k] = inlet.z[k]
        else
            balance outlet.z[k] = inlet.z[k] / sum(inlet.z)
        end
    end
end

# The residual of Q = F (h_out - h_in) where Q is given. With no flow and no heat, the state passes unchanged.
function given_heat(Q, F, rise) = if F == 0 and Q == 0 then 1 [mol/s] * rise else F * rise - Q
