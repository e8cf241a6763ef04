# Units that heat and cool.
import "streams.fs"

model Heater extends Passage
    param dP = 0 [bar]
    var Q: Power
    usual T, vapor_fraction, Q, P
    show Q
    supply energy_flow = Q

    pressure: P = inlet.P - dP
    if fixed(Q)
        energy: 0 = given_heat(Q, inlet.F, outlet.h - inlet.h)
    else
        energy: Q = inlet.F * (outlet.h - inlet.h)
    end
    fail "heat is given to a stream with no flow" if inlet.F == 0 and Q != 0
end

# Countercurrent.
model HeatExchanger extends Unit
    param hot_fluid = fluid, cold_fluid = fluid
    param hot_dP = 0 [bar], cold_dP = 0 [bar]
    port in hot_inlet: Stream(fluid = hot_fluid)
    port in cold_inlet: Stream(fluid = cold_fluid)
    port out hot_outlet: Stream(fluid = hot_fluid, composition = "given")
    port out cold_outlet: Stream(fluid = cold_fluid, composition = "given")
    var Q: Power, UA ~ 1 [kW/K] in 0..inf
    let hot_end = hot_inlet.T - cold_outlet.T, cold_end = hot_outlet.T - cold_inlet.T
    usual Q, UA, hot_outlet.vapor_fraction, cold_outlet.vapor_fraction, hot_outlet.T, cold_outlet.T, hot_outlet.P, cold_outlet.P
    show Q, UA, hot_end, cold_end

    balance hot_outlet.F = hot_inlet.F
    for k in 1..sum(1 for c in hot_fluid)
        if not is_last(k, hot_fluid)
            balance hot_outlet.z[k] = hot_inlet.z[k]
        else
            balance hot_outlet.z[k] = hot_inlet.z[k] / sum(hot_inlet.z)
        end
    end
    balance cold_outlet.F = cold_inlet.F
    for k in 1..sum(1 for c in cold_fluid)
        if not is_last(k, cold_fluid)
            balance cold_outlet.z[k] = cold_inlet.z[k]
        else
            balance cold_outlet.z[k] = cold_inlet.z[k] / sum(cold_inlet.z)
        end
    end
    pressure: hot_outlet.P = hot_inlet.P - hot_dP
    pressure: cold_outlet.P = cold_inlet.P - cold_dP

    # A side with no flow passes its state on, and takes no heat.
    let _given_up = hot_inlet.h - hot_outlet.h, _taken_up = cold_outlet.h - cold_inlet.h
    hot_energy: 0 = if hot_inlet.F == 0 and not fixed(hot_outlet.T) then 1 [mol/s] * _given_up else hot_inlet.F * _given_up - Q
    cold_energy: 0 = if cold_inlet.F == 0 and not fixed(cold_outlet.T) then 1 [mol/s] * _taken_up else cold_inlet.F * _taken_up - Q

    let _span = hot_inlet.T - cold_inlet.T
    let _is_idle = if hot_inlet.F * cold_inlet.F == 0 or abs(_span) < 1e-7 [K] or UA == 0 then 1 else 0
    if fixed(UA)
        # Q = UA lmtd, written with the log of the ends' ratio that it implies. That stays defined at a pinch and past it.
        let _UA = UA * min(1, 1e-3 + ramp^2)
        let _log_ratio = abs(_UA * (hot_end - cold_end) / Q)
        let _wider_end = if _span > 0 then max(hot_end, cold_end) else min(hot_end, cold_end)
        transfer: Q = if _is_idle == 1 then 0 else
            _UA * _wider_end * (if _log_ratio > 40 then 1 / _log_ratio else lmtd(1, exp(-_log_ratio)))
        let _capacity = 30 [J/(mol*K)] * min(hot_inlet.F, cold_inlet.F)
        guess Q = _span * _UA * _capacity / (_UA + _capacity + 1e-30 [W/K])
    else
        transfer: UA = if Q == 0 then 0 else Q / lmtd(hot_end, cold_end)
        guess Q = _span * 15 [J/(mol*K)] * min(hot_inlet.F, cold_inlet.F)
    end
    guess hot_outlet.T = hot_inlet.T - Q / (100 [J/(mol*K)] * hot_inlet.F)
    guess cold_outlet.T = cold_inlet.T + Q / (100 [J/(mol*K)] * cold_inlet.F)

    fail "the temperatures cross: the approach is {hot_end} at the hot end and {cold_end} at the cold end" if
        Q * _span > 0 and min(sign(Q) * hot_end, sign(Q) * cold_end) < -1e-6 [K]
    fail "its specification needs heat to flow from the colder inlet to the hotter one" if Q * _span < 0 and abs(_span) > 1e-6 [K]
    warn "heat flows from the cold side to the hot side" if Q < 0
    let _changes_phase = abs(hot_outlet.vapor_fraction - hot_inlet.vapor_fraction) + abs(cold_outlet.vapor_fraction - cold_inlet.vapor_fraction)
    warn "a side changes phase, so the log mean of the two ends is only an estimate" if _changes_phase > 1e-6

    # At a temperature that both sides pass through, the hot one must be nearer to the cold end.
    let _T[k in 1..24] = hot_outlet.T + (cold_outlet.T - hot_outlet.T) * (k - 0.9) / 23.2
    let _may_cross = if _changes_phase > 1e-6 and Q > 0 and cold_outlet.T > hot_outlet.T then 1 else 0
    unit _hot[k in 1..24] = StablePhases(fluid = hot_fluid, T = _T[k], P = hot_outlet.P, z = hot_inlet.z, wanted = _may_cross)
    unit _cold[k in 1..24] = StablePhases(fluid = cold_fluid, T = _T[k], P = cold_outlet.P, z = cold_inlet.z, wanted = _may_cross)
    warn "the temperatures cross inside, where a side changes phase: no real exchanger can do this" if _may_cross == 1 and
        max(hot_inlet.F * (_hot[k].h - hot_outlet.h) - cold_inlet.F * (_cold[k].h - cold_inlet.h) for k in 1..24) > 0.002 * Q
end
