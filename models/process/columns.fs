# Equilibrium stages in a column, numbered from the top.
import "streams.fs"

# A liquid, which may be two, and the vapour that leaves with it. L and V go on to the next stages.
model Stage extends TestedLiquids
    param P
    var x[fluid]: MoleFraction, y[fluid]: MoleFraction
    var T: Temperature, L: Flow, V: Flow
    let _z[c in fluid] = x[c] / sum(x), _split = 0, _K[fluid] = 1
    let _may_split = fluid._may_split, _is_tested = fluid._can_split, _may_boil = 0, _may_be_supercritical = 0
    let _has_liquid = if L > 0 then 1 else 0
    unit _vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = y / sum(y))
    let K[c in fluid] = ratio_of(_ln_phi[c] - _vapor.ln_phi[c])
    let vapor_h = _vapor.h

    # Above zero the liquid would boil, and below zero it is subcooled.
    let boiling = log(sum(K[c] * x[c] for c in fluid))
    summation: sum(x) = 1
    if _may_split == 1
        let _ln_phi[c in fluid] = _liquid.ln_phi[c] - log(_spread[c])
        let liquid_h = _first_split * _liquid.h + second_split * _second.h
        let _second_lag = if _is_dormant == 1 then 2 else log(_sum_x / _sum_second)
        for c in fluid
            liquid_equilibrium: _second_error[c] = 0
        end
        second_liquid: _second_phases = 0
        let _error = sum(abs(_second_error[c]) for c in fluid) + abs(_second_phases)
        let _second_amount = mid(0, second_split - _second_lag, 1)
        let _has_two_liquids = if _second_amount > 0 and _second_amount < 1 then 1 else 0
        # The denser liquid's share of the stage's liquid.
        let heavy_fraction = if _has_two_liquids == 0 then 0 else
            if _second._mass_density > _liquid._mass_density then _second_amount else 1 - _second_amount
        retry second_split = _stable.second_split, second_lnK = _stable.second_lnK
    else
        let _ln_phi[c in fluid] = _liquid.ln_phi[c], liquid_h = _liquid.h, _error = 0, heavy_fraction = 0
    end
    if fluid.one_model == 1
        fail "a stage's liquid and vapour have become one phase: the pressure may be above the critical" if
            abs(log(_vapor.v / _liquid.v)) < 1e-3
    else
        unit _checks = LiquidChecks(fluid = fluid, T = T, x = x, amount = L / 1 [mol/s])
    end
    if fluid.one_model == 0 or _is_tested == 1
        unit _freezing = FreezingChecks(fluid = fluid, T = T, z = x, ln_phi = _ln_phi,
            pure_ln_phi = if fluid.one_model == 1 then _test.pure_ln_phi else _liquid.ln_phi_estimate)
    end
end

# Solves stages with one liquid by a method of their own, and keeps the profile under a number. At the top and at the
# bottom it holds either no duty (0), the reflux or boilup `ratio` (1) or the product's flow (2). The rest are estimates.
model ColumnProfile extends PhaseProcedure
    procedure column_profile
    param stages, dP, efficiency, has_total_condenser = 0, feeds, draws = 0
    param feed_stage[1..feeds], feed_flow[1..feeds, fluid], feed_energy[1..feeds], feed_vapor[1..feeds]
    param draw_stage[1..draws] = 0, liquid_drawn[1..draws] = 0, vapor_drawn[1..draws] = 0
    param held[1..2] = 0, ratio[1..2], top, end_T[1..2] = 0, may_split = fluid._may_split
    var number
end

model StageOfProfile
    procedure stage_of_profile
    param fluid, number, stage
    var T: Temperature, L: Flow, V: Flow, x[fluid], y[fluid], is_split
end

# A model that extends this declares its _profile.
model Cascade extends Unit
    param stages, dP = 0 [bar]
    # Murphree's, on the vapour.
    param efficiency[1..stages]: Fraction = 1
    var P: Pressure
    unit stage[j in 1..stages] = Stage(fluid = fluid, P = P + dP * (j - 1) / max(1, stages - 1))
    let T[j in 1..stages] = stage[j].T, L[j in 1..stages] = stage[j].L, V[j in 1..stages] = stage[j].V
    let x[j in 1..stages, c in fluid] = stage[j].x[c], y[j in 1..stages, c in fluid] = stage[j].y[c]
    let heavy_fraction[j in 1..stages] = stage[j].heavy_fraction
    usual P

    let _mean_efficiency = sum(efficiency) / max(1, stages)
    unit _start[j in 1..stages] = StageOfProfile(fluid = fluid, number = _profile.number, stage = j)
    for j in 1..stages
        guess T[j] = _start[j].T, L[j] = _start[j].L, V[j] = _start[j].V
        for c in fluid
            guess x[j, c] = _start[j].x[c], y[j, c] = _start[j].y[c]
        end
    end
    if fluid._may_split == 1
        unit _liquids[j in 1..stages] = StablePhases(fluid = fluid, T = _start[j].T, P = stage[j].P, z = _start[j].x, may_boil = 0,
            wanted = _start[j].is_split)
        for j in 1..stages
            guess stage[j].second_split = if _start[j].is_split == 1 then _liquids[j].second_split else 0
            for c in fluid
                guess stage[j].second_lnK[c] = if _start[j].is_split == 1 then _liquids[j].second_lnK[c] else 0
            end
        end
    end
end

# A product's share of the feed, if a component that is z of the feed makes up `purity` of it. The product takes all that
# is `beyond` that component in volatility, and then either a little of it, as an impurity, or all of it.
function sharp_share(purity, z, beyond) = if purity < max(0.2, z) and beyond > 0.01 * z then min(beyond / (1 - purity), beyond + z) else
    mid(beyond + z, z / max(purity, 1e-9), 1)

# Stage 1 is the condenser and the last is the reboiler.
model Column extends Cascade
    param feed_stage
    param condenser = "total"
    param side_feeds = 0, side_feed_stage[1..side_feeds]
    param side_draws = 0, side_draw_stage[1..side_draws], side_draw_phase[1..side_draws] = "liquid"
    port in feed: Stream(fluid = fluid)
    port in side_feed[1..side_feeds]: Stream(fluid = fluid)
    port out distillate: Stream(fluid = fluid, composition = "given", phase = if condenser == "partial" then "vapor" else "liquid")
    port out bottoms: Stream(fluid = fluid, composition = "given", phase = "liquid")
    port out side_draw[i in 1..side_draws]: Stream(fluid = fluid, composition = "given", phase = side_draw_phase[i])
    var reflux_ratio ~ 2 in 0..inf, boilup_ratio ~ 2 in 0..inf
    var condenser_duty: Power, reboiler_duty: Power
    usual side_draw.F, reflux_ratio, distillate.F, boilup_ratio, bottoms.F
    show reflux_ratio, boilup_ratio, condenser_duty, reboiler_duty
    supply energy_flow = condenser_duty + reboiler_duty

    refuse "a column has at least 2 stages, its condenser and its reboiler" if stages < 2
    refuse "its condenser is either total or partial" if condenser != "total" and condenser != "partial"
    refuse "its feed stage must be a whole number from 1 to {stages}" if feed_stage != mid(1, floor(feed_stage), stages)
    for i in 1..side_feeds
        refuse "each side_feed_stage must be a whole number from 1 to {stages}" if
            not known(side_feed_stage[i]) or side_feed_stage[i] != mid(1, floor(side_feed_stage[i]), stages)
    end

    # With nothing fed, the stages hold the profile that any feed would give, and nothing leaves.
    let _is_running = if feed.F + sum(side_feed.F) > 0 then 1 else 0
    let _feed = if _is_running == 1 then feed.F else 1 [mol/s]
    var top: Flow, bottom: Flow
    let _fed[j in 1..stages, c in fluid] = (if j == feed_stage then _feed * feed.z[c] else 0) +
        sum(if j == side_feed_stage[i] then side_feed[i].flow[c] else 0 for i in 1..side_feeds)
    let _fed_energy[j in 1..stages] = (if j == feed_stage then _feed * feed.h else 0) +
        sum(if j == side_feed_stage[i] then side_feed[i].energy_flow else 0 for i in 1..side_feeds)
    let _liquid_out[j in 1..stages] = L[j] + (if j == 1 and condenser == "total" then top else 0) +
        sum(if j == side_draw_stage[i] and side_draw_phase[i] == "liquid" then side_draw[i].F else 0 for i in 1..side_draws)
    let _vapor_out[j in 1..stages] = V[j] +
        sum(if j == side_draw_stage[i] and side_draw_phase[i] == "vapor" then side_draw[i].F else 0 for i in 1..side_draws)
    let _energy_needed[j in 1..stages] = _liquid_out[j] * stage[j].liquid_h + _vapor_out[j] * stage[j].vapor_h - _fed_energy[j] -
        (if j > 1 then L[j-1] * stage[j-1].liquid_h else 0) - (if j < stages then V[j+1] * stage[j+1].vapor_h else 0)

    for j in 1..stages
        for c in fluid
            material: _liquid_out[j] * x[j, c] + _vapor_out[j] * y[j, c] =
                _fed[j, c] + (if j > 1 then L[j-1] * x[j-1, c] else 0) + (if j < stages then V[j+1] * y[j+1, c] else 0)
            equilibrium: y[j, c] = if j == 1 or j == stages or efficiency[j] == 1 then stage[j].K[c] * x[j, c] else
                efficiency[j] * stage[j].K[c] * x[j, c] + (1 - efficiency[j]) * y[j+1, c]
        end
        bubble_point: stage[j].boiling = 0
        if j > 1 and j < stages
            energy: 0 = _energy_needed[j]
        end
    end
    condenser_energy: condenser_duty = _is_running * _energy_needed[1]
    reboiler_energy: reboiler_duty = _is_running * _energy_needed[stages]
    reflux: L[1] = reflux_ratio * top
    boilup: V[stages] = boilup_ratio * bottom
    V[1] = if condenser == "partial" then top else 0
    bottom = L[stages]
    distillate.F = _is_running * top
    bottoms.F = _is_running * bottom

    distillate.T = T[1]
    distillate.P = P
    bottoms.T = T[stages]
    bottoms.P = stage[stages].P
    for c in fluid
        distillate.z[c] = if condenser == "partial" then y[1, c] else x[1, c]
        bottoms.z[c] = x[stages, c]
    end
    for i in 1..side_draws
        refuse "a side draw's phase is either liquid or vapor" if side_draw_phase[i] != "liquid" and side_draw_phase[i] != "vapor"
        side_draw[i].T = T[side_draw_stage[i]]
        side_draw[i].P = stage[side_draw_stage[i]].P
        for c in fluid
            side_draw[i].z[c] = if side_draw_phase[i] == "vapor" then y[side_draw_stage[i], c] else x[side_draw_stage[i], c]
        end
    end

    let _F = _feed + sum(side_feed.F), _products = _F - sum(side_draw.F)
    guess P = feed.P, side_draw.F = _feed / (5 * max(1, side_draws))
    let _purities = sum((if fixed(distillate.z[c]) then 1 else 0) + (if fixed(bottoms.z[c]) then 1 else 0) for c in fluid)
    if _purities > 0
        # Each purity says where a sharp split would cut the feed, in the order of volatility.
        let _z[c in fluid] = sum(_fed[j, c] for j in 1..stages) / _F, _volatility[c in fluid] = if fluid.one_model == 1 then feed._liquid.ln_phi_estimate[c] else feed._liquid.ln_phi[c]
        let _lighter[c in fluid] = sum(if _volatility[k] > _volatility[c] then _z[k] else 0 for k in fluid)
        let _cut = sum((if fixed(distillate.z[c]) then sharp_share(distillate.z[c], _z[c], _lighter[c]) else 0) +
            (if fixed(bottoms.z[c]) then 1 - sharp_share(bottoms.z[c], _z[c], 1 - _z[c] - _lighter[c]) else 0) for c in fluid) / _purities
        # Below the minimum reflux, purities hardly respond. King's estimate of it needs the volatilities on each side of the cut.
        let _goes_up[c in fluid] = if _lighter[c] + _z[c] / 2 < _cut then 1 else 0
        let _ln_alpha = min(if _goes_up[c] == 1 and _z[c] > 0.01 * _cut then _volatility[c] else 100 for c in fluid) -
            max(if _goes_up[c] == 0 and _z[c] > 0.01 * (1 - _cut) then _volatility[c] else -100 for c in fluid)
        # A side feed may be a solvent, which changes them, and which much reflux would dilute.
        let _least_reflux = if side_feeds > 0 or _purities < 2 then 0 else min(15, 1 / max(_cut * (exp(_ln_alpha) - 1), 1e-9))
    else
        let _cut = 0.5, _least_reflux = 0
    end
    # The top product must leave room for the vapour that is fed.
    let _vapor_fed = sum(_feed_vapor), _least_top = if fixed(reflux_ratio) then (0.9 * _vapor_fed + 0.1 * _F) / (1 + reflux_ratio) else 0
    guess distillate.F = if fixed(bottoms.F) then _products - bottoms.F else mid(max(1e-3 * _products, _least_top), _cut * _products, 0.999 * _products)
    if not fixed(bottoms.F)
        guess bottoms.F = _products - distillate.F
    end
    if not fixed(reflux_ratio)
        # What is fed to the first stage goes down with the reflux, as in a stripper.
        let _refluxed = if fixed(condenser_duty) and condenser_duty == 0 then 0 else
            max(1.5 * (distillate.F + _vapor_fed + sum(side_draw.F)), 1.2 * _least_reflux * distillate.F)
        guess reflux_ratio = (_refluxed + sum(_fed[1, c] for c in fluid)) / distillate.F
    end

    let _feed_stage[i in 1..side_feeds + 1] = if i > side_feeds then feed_stage else side_feed_stage[i]
    let _feed_flow[i in 1..side_feeds + 1, c in fluid] = if i > side_feeds then _feed * feed.z[c] else side_feed[i].flow[c]
    let _feed_energy[i in 1..side_feeds + 1] = if i > side_feeds then _feed * feed.h else side_feed[i].energy_flow
    let _feed_vapor[i in 1..side_feeds + 1] = if i > side_feeds then _feed * feed.vapor_fraction else side_feed[i].F * side_feed[i].vapor_fraction
    let _liquid_drawn[i in 1..side_draws] = if side_draw_phase[i] == "liquid" then side_draw[i].F else 0
    let _vapor_drawn[i in 1..side_draws] = if side_draw_phase[i] == "vapor" then side_draw[i].F else 0
    let _has_flow = if fixed(distillate.F) or fixed(bottoms.F) then 1 else 0
    unit _profile = ColumnProfile(fluid = fluid, T = feed.T, P = P, z = feed.z, stages = stages, dP = dP, efficiency = _mean_efficiency,
        has_total_condenser = if condenser == "total" then 1 else 0, feeds = side_feeds + 1, feed_stage = _feed_stage,
        feed_flow = _feed_flow, feed_energy = _feed_energy, feed_vapor = _feed_vapor,
        draws = side_draws, draw_stage = side_draw_stage, liquid_drawn = _liquid_drawn, vapor_drawn = _vapor_drawn,
        held = [if fixed(boilup_ratio) and _has_flow == 1 then 2 else 1, if fixed(boilup_ratio) then 1 else 2],
        ratio = [reflux_ratio, if fixed(boilup_ratio) then boilup_ratio else 1], top = distillate.F)
    guess bottom = L[stages], top = _products - bottom, boilup_ratio = _start[stages].V / _start[stages].L
    refuse "its product flows add up to its feed, so giving both says only one thing: give a reflux ratio or a purity instead" if
        fixed(distillate.F) and fixed(bottoms.F) and fixed(feed.F) and side_feeds + side_draws == 0
    for c in fluid
        warn "its total condenser must condense the gas {c}, which takes extreme cold: make its condenser partial" if
            condenser == "total" and known(fluid.Tc[c]) and feed.T > 1.3 * fluid.Tc[c] and feed.z[c] * ratio_of(feed._liquid.ln_phi_estimate[c]) > 1
    end
    fail "its products would be more than its feed" if
        fixed(distillate.F) and distillate.F > 1.000001 * _F or fixed(bottoms.F) and bottoms.F > 1.000001 * _F
    let _is_dry = if min(min(L), min(V[j] for j in 2..stages)) < 1e-9 * _F and reflux_ratio * boilup_ratio * top * bottom > 0 then 1 else 0
    fail "a stage has run dry: the reflux or the boilup is too small for this feed" if _is_dry == 1
end

# The liquid enters at the top and the gas at the bottom. It strips as well as it absorbs.
model Absorber extends Cascade
    port in gas_inlet: Stream(fluid = fluid)
    port in liquid_inlet: Stream(fluid = fluid)
    port out gas_outlet: Stream(fluid = fluid, composition = "given", phase = "vapor")
    port out liquid_outlet: Stream(fluid = fluid, composition = "given", phase = "liquid")
    refuse "an absorber has at least 1 stage" if stages < 1

    for j in 1..stages
        for c in fluid
            material: L[j] * x[j, c] + V[j] * y[j, c] = (if j > 1 then L[j-1] * x[j-1, c] else liquid_inlet.flow[c]) +
                (if j < stages then V[j+1] * y[j+1, c] else gas_inlet.flow[c])
            equilibrium: y[j, c] = efficiency[j] * stage[j].K[c] * x[j, c] * exp(-stage[j].boiling) +
                (1 - efficiency[j]) * (if j < stages then y[j+1, c] else gas_inlet.z[c])
        end
        # The liquid is at its bubble point, unless one phase has run out.
        phases: 0 = mid(V[j], -1e-3 * (gas_inlet.F + liquid_inlet.F) * stage[j].boiling, -L[j])
        energy: L[j] * stage[j].liquid_h + V[j] * stage[j].vapor_h = (if j > 1 then L[j-1] * stage[j-1].liquid_h else liquid_inlet.energy_flow) +
            (if j < stages then V[j+1] * stage[j+1].vapor_h else gas_inlet.energy_flow)
    end

    gas_outlet.F = V[1]
    gas_outlet.T = T[1]
    gas_outlet.P = P
    liquid_outlet.F = L[stages]
    liquid_outlet.T = T[stages]
    liquid_outlet.P = stage[stages].P
    for c in fluid
        gas_outlet.z[c] = y[1, c]
        liquid_outlet.z[c] = x[stages, c]
    end

    guess P = min(gas_inlet.P, liquid_inlet.P)
    let _feed_flow[i in 1..2, c in fluid] = if i == 1 then liquid_inlet.flow[c] else gas_inlet.flow[c]
    # A recycle's first guess may be of the wrong phase, and then the stages start from where they would boil.
    let _T = if liquid_inlet.vapor_fraction == 1 or gas_inlet.vapor_fraction == 0 then 0 else if liquid_inlet.F > 0 then liquid_inlet.T else gas_inlet.T
    unit _profile = ColumnProfile(fluid = fluid, T = gas_inlet.T, P = P, z = gas_inlet.z, stages = stages, dP = dP, efficiency = _mean_efficiency,
        feeds = 2, feed_stage = [1, stages], feed_flow = _feed_flow, feed_energy = [liquid_inlet.energy_flow, gas_inlet.energy_flow],
        feed_vapor = [0, gas_inlet.F], ratio = [liquid_inlet.F / max(gas_inlet.F, 1e-30 [mol/s]), 1], top = gas_inlet.F, end_T = [_T, _T])
    warn "a stage has only one phase" if min(min(L), min(V)) == 0 and liquid_inlet.F * gas_inlet.F > 0
end
