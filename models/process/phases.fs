# One phase at a given T, P and x. Absent phases are evaluated too, so every formula holds at any T and P.
import "quantities.fs"
import "correlations.fs"

# A phase adds ln_phi, ln_phi_estimate, h, s, v, viscosity, one_root and is_dense to these properties of the ideal gas.
model Phase
    param fluid
    param T: Temperature, P: Pressure
    param x[fluid]

    # Beyond the range of its correlation, Cp keeps its value at the nearer end.
    let _T_cp[c in fluid] = mid(T, fluid.cp_low[c], fluid.cp_high[c]) / 1 [K]
    let _cp_beyond[c in fluid] = if T < fluid.cp_low[c] then fluid._cp_at_low[c] else fluid._cp_at_high[c]
    let _y[c in fluid] = _trc_y(mid(T, fluid.cp_low[c], fluid.cp_high[c]) / 1 [K], fluid._a6[c], fluid._a7[c])
    let _h_pure[c in fluid] = R * 1 [K] * (fluid._h_offset[c] + _cp_beyond[c] * (T / 1 [K] - _T_cp[c]) + (
        if fluid._cp_form[c] == "constant" then fluid.Cp[c] / R * _T_cp[c]
        else if fluid._cp_form[c] == "polynomial" then
            _polynomial_h(_T_cp[c], fluid.cp_A[c], fluid.cp_B[c], fluid.cp_C[c], fluid.cp_D[c], fluid.cp_E[c])
        else _trc_h(_T_cp[c], _y[c], fluid._a0[c], fluid._a1[c], fluid._a2[c], fluid._a3[c],
                    fluid._a4[c], fluid._a5[c], fluid._a6[c], fluid._a7[c])))
    let _s_pure[c in fluid] = R * (fluid._s_offset[c] + _cp_beyond[c] * ln(T / 1 [K] / _T_cp[c]) + (
        if fluid._cp_form[c] == "constant" then fluid.Cp[c] / R * ln(_T_cp[c])
        else if fluid._cp_form[c] == "polynomial" then
            _polynomial_s(_T_cp[c], fluid.cp_A[c], fluid.cp_B[c], fluid.cp_C[c], fluid.cp_D[c], fluid.cp_E[c])
        else _trc_s(_T_cp[c], _y[c], fluid._a0[c], fluid._a1[c], fluid._a2[c], fluid._a3[c],
                    fluid._a4[c], fluid._a5[c], fluid._a6[c], fluid._a7[c], fluid._r[c], fluid._w[c])))

    # A dense phase is a liquid unless it is above its pseudo-critical temperature. The phase of lowest rank may be the vapour.
    let _counts_as_liquid = if is_dense == 1 and (one_root == 0 or T < sum(x[c] * fluid.Tc[c] for c in fluid)) then 1 else 0
    let _mass_density = sum(x[c] * fluid.MW[c] for c in fluid) / v
    let _rank = ln(_mass_density / 1 [kg/m^3]) + 100 * _counts_as_liquid

    let g0[c in fluid] = _h_pure[c] - T * _s_pure[c]
    let _h_gas = sum(x[c] * _h_pure[c] for c in fluid)
    let _s_gas = sum(x[c] * (_s_pure[c] - R * ln(max(x[c], 1e-30) * P / standard_P)) for c in fluid)

    # Viscosity of the gas at low pressure, in Pa s. The estimate is Yoon and Thodos's, and the mixing rule Herning and Zipperer's.
    function _dippr_102(c, T) = fluid._mu_gas[c, "mu_gas.A"] * T^fluid._mu_gas[c, "mu_gas.B"] /
        (1 + fluid._mu_gas[c, "mu_gas.C"]/T + fluid._mu_gas[c, "mu_gas.D"]/T^2)
    function _yoon_thodos(Tr) = 1e-5 * (46.1*Tr^0.618 - 20.4*exp(-0.449*Tr) + 19.4*exp(-4.058*Tr) + 1)
    let _mu_gas[c in fluid] = (
        if known(fluid.mu_gas[c]) then fluid.mu_gas[c] / 1 [Pa*s]
        else if known(fluid._mu_gas[c, "mu_gas.A"]) then _dippr_102(c, max(T / 1 [K], fluid._mu_gas[c, "mu_gas.low"]))
        else fluid._mu_scale[c] * _yoon_thodos(max(T / fluid.Tc[c], 0.3)))
    let _gas_viscosity = 1 [Pa*s] * sum(x[c] * sqrt(fluid.MW[c] / 1 [kg/mol]) * _mu_gas[c] for c in fluid) /
        sum(x[c] * sqrt(fluid.MW[c] / 1 [kg/mol]) for c in fluid)

    # Viscosity of the liquid. The estimate is Letsou and Stiel's, and logarithms mix by mole fraction.
    function _ln_mu(c, T) = _dippr_101(T, fluid._mu_liquid[c, "mu_liquid.A"], fluid._mu_liquid[c, "mu_liquid.B"],
        fluid._mu_liquid[c, "mu_liquid.C"], fluid._mu_liquid[c, "mu_liquid.D"], fluid._mu_liquid[c, "mu_liquid.E"], 0)
    function _letsou_stiel(Tr, omega) = 0.015174 - 0.02135*Tr + 0.0075*Tr^2 + omega * (0.042552 - 0.07674*Tr + 0.034*Tr^2)
    let _ln_mu_liquid[c in fluid] = (
        if known(fluid.mu_liquid[c]) then ln(fluid.mu_liquid[c] / 1 [Pa*s])
        else if known(fluid._mu_liquid[c, "mu_liquid.A"]) then
            _ln_mu(c, mid(T / 1 [K], fluid._mu_liquid[c, "mu_liquid.low"], fluid._mu_liquid[c, "mu_liquid.high"]))
        else ln(fluid._mu_scale[c] * _letsou_stiel(min(T / fluid.Tc[c], 1), max(fluid.omega[c], 0))))
    let _liquid_viscosity = 1 [Pa*s] * exp(sum(x[c] * _ln_mu_liquid[c] for c in fluid))
end

model IdealGas extends Phase
    let ln_phi[fluid] = 0, ln_phi_estimate[fluid] = 0
    let h = _h_gas, s = _s_gas, v = R * T / P
    let viscosity = _gas_viscosity
    let one_root = 0, is_dense = 0
end
