# Phase equilibrium by procedure, for any property method. Streams take their guesses from these, and check their answers.
import "quantities.fs"

function ratio_of(lnK) = exp(mid(-200, lnK, 200))

# The vapour fraction that some K-values give.
model RachfordRice
    procedure rachford_rice
    param fluid, z[fluid], lnK[fluid]
    var split
end

# A procedure evaluates these two phases at compositions of its own. It is skipped unless it is wanted.
model PhaseProcedure
    param fluid, T: Temperature, P: Pressure, z[fluid], wanted = 1
    unit _liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = z)
    unit _vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = z)
end

# Michelsen's test of a state whose fugacities are z P exp(ln_phi). A distance below zero means that such a phase would form.
model TangentPlane extends PhaseProcedure
    procedure tangent_plane
    param ln_phi[fluid]
    var gas_distance, liquid_distance, pure_ln_phi[fluid]
end

# The stable phases at T and P, in the variables of a State. `liquids` is how many there would be with no limit.
model StablePhases extends PhaseProcedure
    procedure flash
    param may_boil = 1, most_liquids = 1 + fluid._may_split
    var split, second_split, lnK[fluid], second_lnK[fluid], liquids, h: Enthalpy
end

# The first two temperatures with this vapour fraction, from the hottest down; or the first two pressures, from the lowest up.
# They are in SI units, and zero where there is none. The phases are those at the first.
model SaturationPoints extends PhaseProcedure
    procedure saturation
    param vapor_fraction, most_liquids = 1 + fluid._may_split, by_pressure = 0, start, stop
    var split, second_split, lnK[fluid], second_lnK[fluid], first, second
end

# The liquid of a mixture, which may be two liquids. A model that extends this declares T, P and these private lets:
# the overall fractions _z, the vapour's share _split, its ratios _K to the first liquid, and whether it _may_split.
model Liquids
    param fluid = first_fluid
    if _may_split == 1
        # The second liquid's share of all the moles, and its fractions over the first's.
        var second_split: Fraction ~ 0, second_lnK[fluid]: LogRatio ~ 0
        let _first_split = if _split + second_split > 1 then 0 else 1 - _split - second_split
        let _second_K[c in fluid] = ratio_of(second_lnK[c])
        let _spread[c in fluid] = _first_split + _split * _K[c] + second_split * _second_K[c]
        let _sum_second = sum(_second_K[c] * _x[c] for c in fluid)
        unit _second = fluid.liquid(fluid = fluid, T = T, P = P, x = _second_K * _x / _sum_second)
        # Until a stability test finds a second liquid, it is the same as the first and has no share.
        let _is_dormant = if sum(abs(second_lnK[c]) for c in fluid) < 1e-3 then 1 else 0
        # The ones give the equations a size, so that rounding in a value of zero does not count as an error.
        let _second_error[c in fluid] = 1 + second_lnK[c] - (if _is_dormant == 1 then 1 else 1 + _liquid.ln_phi[c] - _second.ln_phi[c])
        let _second_phases = 1 + mid(second_split, _second_lag, second_split - (1 - _split)) - 1
    else
        let second_split = 0, second_lnK[fluid] = 0, _first_split = 1 - _split
        let _spread[c in fluid] = _first_split + _split * _K[c]
    end
    # A phase is present if its fractions sum to 1 before they are normalised. If they sum to less, it is its first drop.
    let _x[c in fluid] = _z[c] / _spread[c], _sum_x = sum(_x)
    unit _liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = _x / _sum_x)
end

# What may be wrong with the properties of a liquid, if there is one.
model LiquidChecks
    param fluid, T, x[fluid], amount = 1
    let _mean_Tc = sum(x[c] * fluid.Tc[c] for c in fluid)
    warn "its liquid is above its critical temperature, where no liquid exists: use an equation of state" if amount > 0 and T > _mean_Tc
    for c in fluid
        if fluid.dissolved[c] == 0
            warn "the vapour pressure of {c} is used outside the range of its correlation" if amount > 0 and x[c] > 1e-6 and
                (T < fluid.psat_low[c] or T > fluid.psat_high[c])
            warn "the light gas {c} is dissolved by Raoult's law, which can overstate it many times: use Henry's law (henry = [{c}]) or an equation of state" if
                amount > 0 and x[c] > 1e-12 and T > 0.7 * fluid.Tc[c] and fluid.Tc[c] < 410 [K] and
                _mean_Tc > fluid.Tc[c] * (if fluid.Tc[c] < 320 [K] then 1.2 else 1.6)
        end
    end
end

# A component freezes out as a pure solid where its fugacity passes the solid's, which follows from the pure liquid's.
model FreezingChecks
    param fluid, T, z[fluid], ln_phi[fluid], pure_ln_phi[fluid]
    for c in fluid
        if known(fluid.melting_T[c]) and fluid.dissolved[c] == 0
            warn "{c} would freeze out as a solid, which is not modelled" if T < fluid.melting_T[c] - 0.3 [K] and z[c] > 0 and
                ln(z[c]) + ln_phi[c] - pure_ln_phi[c] > fluid.heat_of_fusion[c] / R * (1 / fluid.melting_T[c] - 1 / T)
        end
    end
end

# One that also tests itself for stability. It declares its fugacity coefficients _ln_phi, the residual _error of its phase
# equations, whether it _is_tested, whether it _may_boil, and whether it _has_liquid or _has_two_liquids. One that
# _may_be_supercritical has a message of its own.
model TestedLiquids extends Liquids
    if _is_tested == 1
        unit _test = TangentPlane(fluid = fluid, T = T, P = P, z = _z, ln_phi = _ln_phi)
        let _gas_would_form = if _may_boil == 1 and _test.gas_distance < -1e-8 - 2 * _error then 1 else 0
        let _liquid_would_form = if _test.liquid_distance < -1e-8 - 2 * _error then 1 else 0
        unit _stable = StablePhases(fluid = fluid, T = T, P = P, z = _z, may_boil = _may_boil, wanted = if ramp == 1 then 1 else 0)
        if _may_split == 1
            unit _crowded = StablePhases(fluid = fluid, T = T, P = P, z = _z, may_boil = _may_boil,
                wanted = _liquid_would_form * _has_two_liquids)
            let _has_no_room = if _liquid_would_form * _has_two_liquids == 1 and _crowded.liquids > 2 then 1 else 0
            warn "a third liquid would form, but only two are modelled" if _has_no_room == 1
        else
            let _has_no_room = _liquid_would_form * _has_liquid
            warn "the liquid would split into two liquids, but only one is modelled" if _has_no_room == 1
        end
        let _is_unstable = if _gas_would_form == 1 or _liquid_would_form > _has_no_room then 1 else 0
        fail "no stable state was found: another phase would form" if _is_unstable == 1 and _may_be_supercritical == 0
    end
end
