# Units that change a stream's pressure.
import "streams.fs"

quantity Efficiency ~ 0.75 in 1e-6..1

model Valve extends Passage
    usual P
    show P
    energy: outlet.h = inlet.h
    guess P = inlet.P / 2
    warn "its outlet pressure, {P}, is above its inlet's" if P > 1.000001 * inlet.P
end

model Machine extends Passage
    param efficiency: Efficiency = 0.75
    var W: Power
    let ratio = P / inlet.P
    usual P, W, ratio
    show P, W, efficiency
    supply energy_flow = W
    energy: W = inlet.F * (outlet.h - inlet.h)
end

model Pump extends Machine
    work: outlet.h = inlet.h + inlet.v * (P - inlet.P) / efficiency
    guess P = 2 * inlet.P
    warn "there is vapour in its inlet" if inlet.vapor_fraction > 1e-6 and inlet.F > 0
    warn "its outlet pressure, {P}, is below its inlet's" if P < 0.999999 * inlet.P
end

model IsentropicMachine extends Machine
    unit isentropic = State(fluid = fluid)
    for c in fluid
        isentropic.z[c] = inlet.z[c]
    end
    isentropic.P = P
    entropy: isentropic.s = inlet.s
    guess isentropic.T = inlet.T * (P / inlet.P)^(0.15 * inlet.vapor_fraction)
    guess T = isentropic.T
end

model Compressor extends IsentropicMachine
    work: outlet.h = inlet.h + (isentropic.h - inlet.h) / efficiency
    guess P = 2 * inlet.P
    warn "there is liquid in its inlet" if inlet.vapor_fraction < 0.999999 and inlet.F > 0
    warn "its outlet pressure, {P}, is below its inlet's" if P < 0.999999 * inlet.P
end

model Turbine extends IsentropicMachine
    work: outlet.h = inlet.h + (isentropic.h - inlet.h) * efficiency
    guess P = inlet.P / 2
    warn "its outlet pressure, {P}, is above its inlet's" if P > 1.000001 * inlet.P
end

# Colebrook's equation for turbulent flow, in root = 1/sqrt(f). The roughness is relative to the diameter.
model Colebrook
    procedure newton
    param Re, roughness
    var root ~ -1.8 * log10((roughness / 3.7)^1.11 + 6.9 / Re)
    root = -2 * log10(roughness / 3.7 + 2.51 * root / Re)
end

# Adiabatic, with the mean of the two ends' densities. Two phases flow as one, and acceleration is left out.
model Pipe extends Passage
    quantity Length ~ 1 [m] in 0..inf
    var length: Length ~ 10 [m], diameter: Length ~ 0.1 [m]
    param roughness: Length = 0.046 [mm], rise = 0 [m]
    usual length, diameter
    guess diameter = 0.01 [m] + sqrt(inlet.mass_flow / sqrt(inlet.density * 1 [kPa]))
    let _gravity = 9.80665 [m/s^2]
    let _flux = inlet.mass_flow / (pi * diameter^2 / 4)
    let density = inlet.density + ramp * (outlet.density - inlet.density) / 2
    let velocity = _flux / density
    let Re = _flux * diameter / inlet.viscosity

    # Between Re = 2000 and 3000, Colebrook's friction factor meets the laminar law.
    unit _colebrook = Colebrook(Re = max(Re, 2000), roughness = roughness / diameter)
    let _turbulence = mid(0, (Re - 2000) / 1000, 1)
    let friction_factor = (1 - _turbulence) * 64 / max(Re, 1e-100) + _turbulence / _colebrook.root^2
    let dP: Pressure = ramp * friction_factor * length / diameter * _flux * velocity / 2 + density * _gravity * rise
    show length, diameter, dP, velocity, Re, friction_factor

    momentum: P = inlet.P - dP
    energy: outlet.h = inlet.h - inlet.MW * _gravity * rise
    supply energy_flow = -inlet.mass_flow * _gravity * rise
    warn "it loses much of its pressure, so a mean density is a poor model: use several pipes in series" if
        inlet.vapor_fraction + vapor_fraction > 0 and dP > 0.3 * inlet.P
    fail "it cannot pass this flow: friction takes more than the pressure that there is" if
        friction_factor * length / diameter * _flux^2 / (2 * inlet.density) > inlet.P * (if inlet.vapor_fraction == 1 then 0.55 else 1)
end
