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
    let K[c in fluid] = ratio_of(ramp * (_ln_phi[c] - _vapor.ln_phi[c]) + (1 - ramp) * _liquid.ln_phi_estimate[c])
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
end

# A product's share of the feed, if a component that is z of the feed makes up `purity` of it. The product takes all that
# is `beyond` that component in volatility, and then either a little of it, as an impurity, or all of it.
function sharp_share(purity, z, beyond) = if purity < 0.2 and beyond > 0.01 * z then min(beyond / (1 - purity), beyond + z) else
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
    usual side_draw.F, reflux_ratio, boilup_ratio, distillate.F, bottoms.F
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
    let _fed_vapor[j in 1..stages] = (if j == feed_stage then _feed * feed.vapor_fraction else 0) +
        sum(if j == side_feed_stage[i] then side_feed[i].F * side_feed[i].vapor_fraction else 0 for i in 1..side_feeds)
    let _liquid_out[j in 1..stages] = L[j] + (if j == 1 and condenser == "total" then top else 0) +
        sum(if j == side_draw_stage[i] and side_draw_phase[i] == "liquid" then side_draw[i].F else 0 for i in 1..side_draws)
    let _vapor_out[j in 1..stages] = V[j] +
        sum(if j == side_draw_stage[i] and side_draw_phase[i] == "vapor" then side_draw[i].F else 0 for i in 1..side_draws)
    let _energy_needed[j in 1..stages] = _liquid_out[j] * stage[j].liquid_h + _vapor_out[j] * stage[j].vapor_h - _fed_energy[j] -
        (if j > 1 then L[j-1] * stage[j-1].liquid_h else 0) - (if j < stages then V[j+1] * stage[j+1].vapor_h else 0)

    # The ramp starts from stages that separate nothing, with constant molar overflow.
    # Their energy balances come in late: until a wide-boiling feed is parted, its stages are far too cold for it.
    let _thermal = ramp^6
    # With no reflux, only its equilibrium decides the condenser's liquid, so that holds from the start.
    let _efficiency[j in 1..stages] = if j > 1 then ramp * efficiency[j] else if fixed(reflux_ratio) and reflux_ratio == 0 then 1 else ramp
    for j in 1..stages
        for c in fluid
            material: _liquid_out[j] * x[j, c] + _vapor_out[j] * y[j, c] =
                _fed[j, c] + (if j > 1 then L[j-1] * x[j-1, c] else 0) + (if j < stages then V[j+1] * y[j+1, c] else 0)
            if j == stages
                equilibrium: y[j, c] = ramp * stage[j].K[c] * x[j, c] + (1 - ramp) * x[j, c]
            else if j == 1 and condenser == "total"
                equilibrium: y[j, c] = stage[j].K[c] * x[j, c]
            else
                equilibrium: y[j, c] = _efficiency[j] * stage[j].K[c] * x[j, c] + (1 - _efficiency[j]) * y[j+1, c]
            end
        end
        bubble_point: stage[j].boiling = 0
        if j > 1 and j < stages
            energy: 0 = _thermal * _energy_needed[j] + (1 - _thermal) * 30 [kJ/mol] * (_vapor_out[j] - V[j+1] - _fed_vapor[j])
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
    guess P = feed.P, side_draw.F = _F / (5 * max(1, side_draws))
    let _purities = sum((if fixed(distillate.z[c]) then 1 else 0) + (if fixed(bottoms.z[c]) then 1 else 0) for c in fluid)
    if _purities > 0
        # Each purity says where a sharp split would cut the feed, in the order of volatility.
        let _z[c in fluid] = sum(_fed[j, c] for j in 1..stages) / _F, _volatility[c in fluid] = feed._liquid.ln_phi_estimate[c]
        let _lighter[c in fluid] = sum(if _volatility[k] > _volatility[c] then _z[k] else 0 for k in fluid)
        let _cut = sum((if fixed(distillate.z[c]) then sharp_share(distillate.z[c], _z[c], _lighter[c]) else 0) +
            (if fixed(bottoms.z[c]) then 1 - sharp_share(bottoms.z[c], _z[c], 1 - _z[c] - _lighter[c]) else 0) for c in fluid) / _purities
    else
        let _cut = 0.5
    end
    guess distillate.F = if fixed(bottoms.F) then _products - bottoms.F else _products * mid(1e-3, _cut, 0.999)
    guess bottoms.F = _products - distillate.F, top = distillate.F, bottom = bottoms.F
    guess reflux_ratio = 1.5 + 1.5 * (sum(_fed_vapor) + sum(side_draw.F)) / top
    for j in 1..stages
        guess T[j] = feed.T
        guess L[j] = if j == stages then bottom else reflux_ratio * top + (if j >= feed_stage then _F else 0)
        guess V[j] = (1 + reflux_ratio) * top
        for c in fluid
            guess x[j, c] = sum(_fed[k, c] for k in 1..stages) / _F, y[j, c] = x[j, c]
        end
    end
    refuse "its product flows add up to its feed, so giving both says only one thing: give a reflux ratio or a purity instead" if
        fixed(distillate.F) and fixed(bottoms.F) and fixed(feed.F) and side_feeds + side_draws == 0
    fail "its products would be more than its feed" if
        fixed(distillate.F) and distillate.F > 1.000001 * _F or fixed(bottoms.F) and bottoms.F > 1.000001 * _F
    let _is_dry = if min(min(L), min(V[j] for j in 2..stages)) < 1e-9 * _F and reflux_ratio * boilup_ratio * top * bottom > 0 then 1 else 0
    let _is_at_total_reflux = if not fixed(reflux_ratio) and reflux_ratio > 1e5 then 1 else 0
    if _purities > 0
        fail "that purity cannot be reached from this feed with these stages: check the feed and the other specification, add stages, or ask for less" if
            _is_dry + _is_at_total_reflux > 0
    else
        fail "a stage has run dry: the reflux or the boilup is too small for this feed" if _is_dry == 1
        fail "its specifications cannot be reached even at total reflux: give it more stages" if _is_at_total_reflux == 1
    end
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
    let _K[c in fluid] = ratio_of(stage[1]._liquid.ln_phi_estimate[c])
    let _x[c in fluid] = (liquid_inlet.flow[c] + gas_inlet.flow[c]) / (liquid_inlet.F + _K[c] * gas_inlet.F), _y[c in fluid] = _K[c] * _x[c]
    for j in 1..stages
        guess T[j] = if liquid_inlet.F > 0 then liquid_inlet.T else gas_inlet.T, L[j] = liquid_inlet.F, V[j] = gas_inlet.F
        for c in fluid
            guess x[j, c] = _x[c] / sum(_x), y[j, c] = _y[c] / sum(_y)
        end
    end
    warn "a stage has only one phase" if min(min(L), min(V)) == 0 and liquid_inlet.F * gas_inlet.F > 0
end
