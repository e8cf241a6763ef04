# Cubic equations of state: P = RT/(v - b) - a/((v + delta1 b)(v + delta2 b)), with quadratic mixing.
import "quantities.fs"
import "fluids.fs"
import "phases.fs"

# It lacks Z, the root that makes it a vapour or a liquid.
model CubicPhase extends Phase
    # Each sqrt(a) keeps its sign where Soave's alpha passes through zero, far above Tc, or h would jump there.
    let _root_a[c in fluid] = fluid._root_a0[c] - fluid._root_a1[c] * sqrt(T / 1 [K])
    let _attraction[i in fluid] = sum((1 - fluid.kij[i, j]) * x[j] * _root_a[j] for j in fluid)
    let _b = sum(x[c] * fluid._b[c] for c in fluid)
    let _B = sum(x[c] * fluid._b[c] * P / (R * T) for c in fluid)
    let _A = sum(x[c] * _root_a[c] * _attraction[c] * P / (R * T)^2 for c in fluid)

    # Z^3 + c2 Z^2 + c1 Z + c0 = 0
    let _c2 = (fluid._u - 1) * _B - 1
    let _c1 = _A + (fluid._uw * _B - fluid._u) * _B
    let _c0 = -_B * (_A + fluid._product * _B * (1 + _B))
    let _highest = highest_root(_c2, _c1, _c0), _lowest = lowest_root(_c2, _c1, _c0, _B)

    let _L = ln((Z + fluid._delta1 * _B) / (Z + fluid._delta2 * _B)) / ((fluid._delta1 - fluid._delta2) * _b)
    let ln_phi[c in fluid] = fluid._b[c] / _b * (Z - 1 + _A / _B * _b * _L) - ln(Z - _B) - 2 * _root_a[c] * _attraction[c] * _L / (R * T)

    # a - T da/dT
    let _a_energy = sum(x[c] * fluid._root_a0[c] * _attraction[c] for c in fluid)
    let h = _h_gas + R * T * (Z - 1) - _a_energy * _L
    let s = _s_gas + R * (ln(Z - _B) + _A / _B * _b * _L) - _a_energy * _L / T
    # The shift corrects a liquid's volume and nothing else. It fades out between twice the critical density and that density.
    let v = Z * R * T / P - mid(0, fluid._critical_volume * _B / Z - 1, 1) * sum(x[c] * fluid.volume_shift[c] for c in fluid)

    let one_root = if _lowest < _highest then 0 else 1
    let is_dense = if Z < fluid._critical_volume * _B then 1 else 0

    # What its density adds to a gas's viscosity, by Jossi, Stiel and Thodos. The constants mix by mole fraction.
    let _Tc = sum(x[c] * fluid.Tc[c] for c in fluid), _Pc = sum(x[c] * fluid.Pc[c] for c in fluid)
    let _reduced_density = sum(x[c] * (0.291 - 0.08 * fluid.omega[c]) * R * fluid.Tc[c] / fluid.Pc[c] for c in fluid) / v
    function _jossi(r) = (0.1023 + r * (0.023364 + r * (0.058533 + r * (-0.040758 + r * 0.0093324))))^4
    let _dense_gas_viscosity = _gas_viscosity + 1 [mPa*s] * (_jossi(min(_reduced_density, 3)) - _jossi(0)) *
        sqrt(sum(x[c] * fluid.MW[c] for c in fluid) / 1 [g/mol]) * (_Pc / 1 [atm])^(2/3) / (_Tc / 1 [K])^(1/6)
    let viscosity = if _counts_as_liquid == 1 then _liquid_viscosity else _dense_gas_viscosity
end

model CubicVapor extends CubicPhase
    let Z = _highest
    let ln_phi_estimate[fluid] = 0
end

model CubicLiquid extends CubicPhase
    let Z = _lowest
    # Wilson's K.
    let ln_phi_estimate[c in fluid] = ln(fluid.Pc[c] / P) + 5.373 * (1 + fluid.omega[c]) * (1 - fluid.Tc[c] / T)
end

# An equation adds _delta1, _delta2, _omega_a, _omega_b, and the params kappa and kij.
model CubicFluid extends Fluid
    fix vapor = CubicVapor, liquid = CubicLiquid, one_model = 1, can_split = 1
    refuse "an equation of state dissolves gases by itself, so it takes no henry" if sum(dissolved) > 0

    # sqrt(a) = sqrt(a at Tc) * (1 + kappa * (1 - sqrt(T/Tc)))
    param _root_ac[c in components] = R * Tc[c] * sqrt(_omega_a / Pc[c])
    param _root_a0[c in components] = _root_ac[c] * (1 + kappa[c])
    param _root_a1[c in components] = _root_ac[c] * kappa[c] / sqrt(Tc[c] / 1 [K])
    param _b[c in components] = _omega_b * R * Tc[c] / Pc[c]

    param _u = _delta1 + _delta2, _product = _delta1 * _delta2, _uw = _product - _u
    # v/b where the three roots meet.
    param _critical_volume = (1 + (1 - _u) * _omega_b) / (3 * _omega_b)

    # The shift that gives each liquid its measured density at 25 °C, or at 0.7 Tc if that is colder.
    param _T_shift[c in components] = min(0.7 * Tc[c], max(standard_T, _melting[c]))
    param _t_shift[c in components] = max(1 - _T_shift[c] / _density_Tc[c], 0.001)
    param _measured_volume[c in components] = 1 / (
        if known(data("density.A", c)) then _dippr_105(_t_shift[c], density_A[c] * 1 [mol/m^3], density_B[c], density_D[c])
        else _vdi_density(_t_shift[c], _density_series[c, "density_series.critical"], _density_series[c, "density_series.A"],
            _density_series[c, "density_series.B"], _density_series[c, "density_series.C"], _density_series[c, "density_series.D"]))
    # At no pressure the cubic is a quadratic in v/b, where q is a/(bRT).
    param _q[c in components] = (_root_a0[c] - _root_a1[c] * sqrt(_T_shift[c] / 1 [K]))^2 / (_b[c] * R * _T_shift[c])
    param _discriminant[c in components] = (_q[c] - _u)^2 - 4 * (_q[c] + _product)
    param volume_shift[c in components] = if (known(data("density.A", c)) or _has_density_series[c] == 1) and _discriminant[c] > 0 then
        mid(-0.3 * _b[c], _b[c] * (_q[c] - _u - sqrt(_discriminant[c])) / 2 - _measured_volume[c], 0.3 * _b[c]) else 0 [m^3/mol]
end

model peng_robinson extends CubicFluid
    param _delta1 = 1 + sqrt(2), _delta2 = 1 - sqrt(2)
    param _omega_a = 0.4572355289213822, _omega_b = 0.07779607390388846
    param kappa[c in components] = 0.37464 + 1.54226*omega[c] - 0.26992*omega[c]^2
    param kij[i in components, j in components] = if i == j then 0 else data_or_warn(0, "peng_robinson.kij", i, j)
    symmetric kij
end

model srk extends CubicFluid
    param _delta1 = 1, _delta2 = 0
    param _omega_a = 1 / (9 * (2^(1/3) - 1)), _omega_b = (2^(1/3) - 1) / 3
    param kappa[c in components] = 0.480 + 1.574*omega[c] - 0.176*omega[c]^2
    param kij[i in components, j in components] = if i == j then 0 else data_or_warn(0, "srk.kij", i, j)
    symmetric kij
end
