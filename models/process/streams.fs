import "quantities.fs"
import "equilibrium.fs"

# Whether two phases of one equation of state have become the same.
function _are_merged(volume_ratio, gap) = ramp == 1 and abs(log(volume_ratio)) + gap < 1e-3

# A mixture in its stable state, of up to a vapour and two liquids.
# Its composition and two of T, P, h, s, v and vapor_fraction decide the rest.
model State extends TestedLiquids
    # "any" finds the phases. A "vapor", a "liquid" and "one liquid" know them, and only a "liquid" may be two.
    # A "copy" is given h, vapor_fraction, split and lnK, and a "full copy" the second liquid's variables as well.
    param phase = "any"
    # Where flows decide the vapour fraction, a small weight keeps the equations from going flat just outside two phases.
    param _subcooling_weight = 1
    let _count = sum(1 for c in fluid)
    let _is_known = if phase == "vapor" or phase == "liquid" or phase == "one liquid" then 1 else 0
    let _is_copy = if phase == "copy" or phase == "full copy" then 1 else 0
    let _may_split = if phase == "any" or phase == "liquid" or phase == "full copy" then fluid._may_split else 0
    let _may_boil = if phase == "any" then 1 else 0
    let _is_tested = if phase == "any" then max(fluid.one_model, fluid._can_split) else if phase == "liquid" then fluid._can_split else 0

    var z[fluid]: MoleFraction ~ 1 / _count
    var T: Temperature, P: Pressure, h: Enthalpy
    var vapor_fraction: Fraction
    let _may_be_supercritical = if phase == "any" and fixed(vapor_fraction) then fluid.one_model else 0
    let MW = sum(z[c] * fluid.MW[c] for c in fluid)

    if _is_known == 1
        let split = if phase == "vapor" then 1 else 0
        let lnK[fluid] = 0
        let x[c in fluid] = z[c], y[c in fluid] = z[c]
        vapor_fraction = split
    else
        # The vapour's share, and its fractions over the first liquid's. An absent vapour is its first bubble.
        var split: Fraction, lnK[fluid] ~ 1
        let _sum_y = sum(_K[c] * _x[c] for c in fluid)
        let y[c in fluid] = _K[c] * _x[c] / _sum_y
        let x[c in fluid] = if _may_split == 1 then (1 - _second_share) * _liquid.x[c] + _second_share * _second.x[c] else _x[c] / _sum_x
    end
    let _z[c in fluid] = z[c], _split = split, _K[c in fluid] = ratio_of(lnK[c])
    unit _vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = y)

    # How near each phase is to forming: zero if it is present. Of two phases that have merged, one is held back.
    if fluid.one_model == 1 and _is_known == 0
        let _first_is_vapor = if _are_merged(_vapor.v / _liquid.v, sum(abs(_liquid.x[c] - y[c]) for c in fluid)) then 1 else 0
        let _second_is_vapor = if _may_split == 1 and _is_dormant == 0 and
            _are_merged(_vapor.v / _second.v, sum(abs(_second.x[c] - y[c]) for c in fluid)) then 1 else 0
        let _vapor_is_liquid = _vapor._counts_as_liquid
    else
        let _first_is_vapor = 0, _second_is_vapor = 0, _vapor_is_liquid = 0
    end
    let _first_nearness = log(_sum_x) - 2 * _first_is_vapor * (1 - _vapor_is_liquid)
    if _may_split == 1
        let _second_lag = if _is_dormant == 1 then 2 else _first_nearness - log(_sum_second) + 2 * _second_is_vapor * (1 - _vapor_is_liquid)
        # The second liquid's share of all the liquid, or of the first drop.
        let _second_share = if _is_dormant == 1 then 0 else if split < 1 then min(second_split / (1 - split), 1) else if _second_lag < 0 then 1 else 0
        let _second_amount = mid(0, second_split - _second_lag, 1 - vapor_fraction)
        let _has_two_liquids = if _second_amount > 0 and _second_amount < 1 - vapor_fraction then 1 else 0
        let _second_is_heavy = if _second._mass_density > _liquid._mass_density then 1 else 0
        let heavy_fraction = if _has_two_liquids == 0 then 0 else if _second_is_heavy == 1 then _second_amount else 1 - vapor_fraction - _second_amount
        let light_x[c in fluid] = if _has_two_liquids == 0 then x[c] else if _second_is_heavy == 1 then _liquid.x[c] else _second.x[c]
        let heavy_x[c in fluid] = if _has_two_liquids == 0 then x[c] else if _second_is_heavy == 1 then _second.x[c] else _liquid.x[c]
    else
        let _second_lag = 2, _second_amount = 0, _has_two_liquids = 0
        let heavy_fraction = 0, light_x[c in fluid] = x[c], heavy_x[c in fluid] = x[c]
    end
    let _has_liquid = if vapor_fraction < 1 then 1 else 0

    # A property of the whole. That of an absent phase may be undefined, and is left out.
    function _part(amount, property) = if amount == 0 then 0 else amount * property
    let _h = (if _is_known == 1 then _part(_first_split, _liquid.h) + _part(split, _vapor.h) else _first_split * _liquid.h + split * _vapor.h) +
        (if _may_split == 1 then second_split * _second.h else 0)
    let s = (if _is_known == 1 then _part(_first_split, _liquid.s) + _part(split, _vapor.s) else _first_split * _liquid.s + split * _vapor.s) +
        (if _may_split == 1 then second_split * _second.s else 0)
    let v = _part(_first_split, _liquid.v) + _part(split, _vapor.v) + (if _may_split == 1 then _part(second_split, _second.v) else 0)
    let density = MW / v
    let viscosity = _part(_first_split, _liquid.viscosity) + _part(split, _vapor.viscosity) +
        (if _may_split == 1 then _part(second_split, _second.viscosity) else 0)

    if _is_copy == 0
        enthalpy: h = _h
        guess h = _h
        for c in fluid
            warn "the heat capacity of {c} is used outside the range of its correlation" if z[c] > 0 and
                (T < fluid.cp_low[c] or T > fluid.cp_high[c])
        end
        if _may_split == 1
            for c in fluid
                liquid_equilibrium: _second_error[c] = 0
            end
            second_liquid: _second_phases = 0
        end
        if fluid.one_model == 0 and phase != "vapor"
            unit _checks = LiquidChecks(fluid = fluid, T = T, x = x, amount = 1 - vapor_fraction)
        end
    else if phase == "copy" and fluid._may_split == 1
        fail "it is a copy of two liquids: make its phase the words full copy, and give it second_split and second_lnK too" if
            abs(log(_sum_x / _sum_y)) > 1e-6 and split > 0 and split < 1 or abs(h - _h) > 0.01 [J/mol] + 1e-8 * abs(h)
    end
    let _error = (if _may_split == 1 then sum(abs(_second_error[c]) for c in fluid) + abs(_second_phases) else 0) +
        (if phase == "any" then sum(abs(_vapor_error[c]) for c in fluid) + abs(_phases) else 0)
    let _ln_phi[c in fluid] = _liquid.ln_phi[c] - log(_spread[c])

    if phase == "any"
        let _vapor_error[c in fluid] = lnK[c] - ramp * (_liquid.ln_phi[c] - _vapor.ln_phi[c]) - (1 - ramp) * _liquid.ln_phi_estimate[c]
        for c in fluid
            equilibrium: _vapor_error[c] = 0
        end
        # Of the whole mixture: its fugacities over z P.
        let ln_phi[c in fluid] = _vapor.ln_phi[c] + log(_K[c] / _spread[c])
        # Above zero the mixture is subcooled, and below zero superheated.
        let _subcooling = _first_nearness - min(_second_lag, 0) - log(_sum_y) + 2 * max(_first_is_vapor, _second_is_vapor) * _vapor_is_liquid

        if fixed(vapor_fraction)
            split = vapor_fraction
            let _phases = _subcooling
            saturation: _phases = 0
            guess lnK = _liquid.ln_phi_estimate
        else
            let _phases = mid(split, _subcooling_weight * _subcooling, split - 1)
            phases: _phases = 0
            let _vapor_amount = mid(0, split - _subcooling_weight * _subcooling, 1)
            if fluid.one_model == 1
                # A lone phase with one root could be either, so it is named by its density and temperature.
                let _is_named_by_rule = if second_split > _second_lag and split < 1 then 0 else
                    if split - _subcooling < -1e-9 then _liquid.one_root else if split - _subcooling > 1 + 1e-9 then _vapor.one_root else 0
                let _lone_is_liquid = if split > 0.5 then _vapor._counts_as_liquid else _liquid._counts_as_liquid
                vapor_fraction = if _is_named_by_rule == 0 then _vapor_amount else 1 - _lone_is_liquid
            else
                vapor_fraction = _vapor_amount
            end
            unit _estimate = RachfordRice(fluid = fluid, z = z, lnK = lnK)
            if _is_tested == 1
                guess lnK = if ramp < 1 then _liquid.ln_phi_estimate else _stable.lnK
                guess split = if ramp < 1 then _estimate.split else _stable.split
            else if fluid._is_ideal == 0 and _count > 1
                unit _flash = StablePhases(fluid = fluid, T = T, P = P, z = z, wanted = if ramp == 1 then 1 else 0)
                guess lnK = if ramp < 1 then _liquid.ln_phi_estimate else _flash.lnK
                guess split = if ramp < 1 then _estimate.split else _flash.split
            else
                guess lnK = _liquid.ln_phi_estimate, split = _estimate.split
            end
        end
        unit _freezing = FreezingChecks(fluid = fluid, T = T, z = z, ln_phi = ln_phi,
            pure_ln_phi = if fluid.one_model == 1 then _test.pure_ln_phi else _liquid.ln_phi_estimate)
    end

    # With one equation of state, any phase can solve the equations in the vapour's place. Only the lightest gas belongs there.
    if phase == "any" and fluid.one_model == 1
        let _has_first = if vapor_fraction + _second_amount < 1 then 1 else 0
        let _first_counts = if _has_first == 1 or vapor_fraction == 1 and _second_lag >= 0 then 1 else 0
        let _second_counts = if _may_split == 1 and (_second_amount > 0 or vapor_fraction == 1 and _second_lag < 0) then 1 else 0
        let _lowest_rank = min(if _first_counts == 1 then _liquid._rank else inf, if _second_counts == 1 then _second._rank else inf)
        let _meets_liquid = if fixed(vapor_fraction) or vapor_fraction > 0 and vapor_fraction < 1 and _subcooling < 1e-9 then 1 else 0
        let _is_misnamed = if _meets_liquid == 1 then
            (if _vapor._rank > _lowest_rank or _may_split == 1 and _vapor_is_liquid == 1 and _has_two_liquids == 0 then 1 else 0) else
            if _second_amount > 0 and _lowest_rank < 50 then 1 else 0
        if fixed(vapor_fraction)
            fail "it has no two phases with this vapour fraction here: it may be above its critical point" if
                _is_unstable == 1 or _is_misnamed == 1 or abs(log(_vapor.v / (if _second_counts == 1 then _second.v else _liquid.v))) +
                sum(abs(x[c] - y[c]) for c in fluid) < 0.02
        else
            fail "no stable state was found: the equations are solved, but with a gas and a liquid in each other's places" if _is_misnamed == 1
        end
        warn "a third liquid forms, and is reported as the vapour" if _meets_liquid * _vapor_is_liquid * _has_two_liquids == 1
    end

    # Where a check fails, the solve goes on from the stable phases, or from the first dew or bubble point.
    if phase == "any" and fixed(vapor_fraction) and not (fixed(T) and fixed(P))
        let _by_pressure = if fixed(T) then 1 else 0
        let _Tc[c in fluid] = if known(fluid.Tc[c]) then fluid.Tc[c] / 1 [K] else 700
        let _mean_Tc = sum(z[c] * _Tc[c] for c in fluid)
        let _estimated_K[c in fluid] = ratio_of(_liquid.ln_phi_estimate[c])
        let _start = if fixed(T) then 0.01 * P / 1 [Pa] / sum(z[c] / _estimated_K[c] for c in fluid) else 1.2 * max(_Tc)
        let _highest_P = if fluid.one_model == 1 then 2e8 else 1e4 * P / 1 [Pa] * sum(z[c] * _estimated_K[c] for c in fluid)
        unit _search = SaturationPoints(fluid = fluid, T = T, P = P, z = z, vapor_fraction = vapor_fraction,
            by_pressure = _by_pressure, start = _start, stop = if fixed(T) then _highest_P else 0.25 * _mean_Tc)
        retry lnK = _search.lnK
        if _may_split == 1
            retry second_split = _search.second_split, second_lnK = _search.second_lnK
        end
        if fixed(T)
            retry P = if _search.first > 0 then _search.first * 1 [Pa] else P
        else
            retry T = if _search.first > 0 then _search.first * 1 [K] else T
        end
        # Only near a critical point, or with a dissolved gas, can a mixture have two.
        if fluid.one_model == 1 and _count > 1
            let _may_have_two = if (vapor_fraction == 0 or vapor_fraction == 1) and max(z) < 1 and _error < 1e-5 and
                _gas_would_form + _liquid_would_form - _has_no_room == 0 and
                (if fixed(T) then T > min(fluid.Tc) else P > 0.5 * min(fluid.Pc)) then 1 else 0
            # T is rounded, so that a rough answer and the final one share their search.
            unit _roots = SaturationPoints(fluid = fluid, T = 1 [K] * floor(T / 1e-4 [K] + 0.5) / 1e4, P = P, z = z,
                vapor_fraction = vapor_fraction, wanted = _may_have_two,
                by_pressure = _by_pressure, start = _start, stop = if fixed(T) then _highest_P else 0.45 * _mean_Tc)
            let _here = if fixed(T) then P / 1 [Pa] else T / 1 [K]
            let _other = if abs(_roots.first / _here - 1) > 1e-4 then _roots.first else _roots.second
            let _other_T: Temperature = _other * 1 [K], _other_P: Pressure = _other * 1 [Pa]
            if fixed(T)
                note "it has a second dew point at this temperature, at {_other_P}" if _may_have_two == 1 and _other > 0 and vapor_fraction == 1
                note "it has a second bubble point at this temperature, at {_other_P}" if _may_have_two == 1 and _other > 0 and vapor_fraction == 0
            else
                fail "no solution was found at its highest dew or bubble point, near {_other_T}" if _may_have_two == 1 and _other > _here
                note "it has a second dew point at this pressure, at {_other_T}" if _may_have_two == 1 and _other > 0 and vapor_fraction == 1
                note "it has a second bubble point at this pressure, at {_other_T}" if _may_have_two == 1 and _other > 0 and vapor_fraction == 0
            end
        end
    else if _is_tested == 1
        if phase == "any"
            retry split = _stable.split, lnK = _stable.lnK
        end
        if _may_split == 1
            guess second_split = if ramp < 1 then 0 else _stable.second_split, second_lnK = if ramp < 1 then 0 else _stable.second_lnK
            retry second_split = _stable.second_split, second_lnK = _stable.second_lnK
        end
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
    show heavy_fraction if _has_two_liquids == 1, light_x if _has_two_liquids == 1, heavy_x if _has_two_liquids == 1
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
