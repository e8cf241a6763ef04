# What every property method knows of its pure components.
# Coefficients are plain numbers, for temperatures in kelvin and results in SI units.
import "quantities.fs"
import "correlations.fs"

model Fluid
    param components
    param vapor, liquid     # the models of its phases
    param one_model         # 1 if both come from one equation, so that they can merge
    param can_split         # 1 if the liquid's model can show two liquids
    param _is_ideal = 0     # 1 if its K-values do not depend on composition
    param liquids = 2       # the most that a stream may have
    refuse "liquids is either 1 or 2" if liquids != 1 and liquids != 2
    param _can_split = if can_split == 1 and sum(1 for c in components) > 1 then 1 else 0
    param _may_split = if liquids == 2 then _can_split else 0

    param MW[c in components] = data("MW", c) * 1 [kg/mol]
    param Tc[c in components] = data("Tc", c) * 1 [K]
    param Pc[c in components] = data("Pc", c) * 1 [Pa]
    param omega[c in components] = data("omega", c)
    # Of the ideal gas at 298.15 K and 1 bar.
    param Hf[c in components] = data("Hf", c) * 1 [J/mol]
    param S0[c in components] = data("S0", c) * 1 [J/(mol*K)]

    # Zero for a component of the user's own.
    param _cas_number[c in components] = data("cas_number", c)
    param elements = data("elements"), independent_elements = data("independent_elements")
    param atoms[c in components, e in elements] = data("atoms", c, e)

    # Henry's law: ln(H / Pa) = A + B/T.
    param henry = []
    param dissolved[c in components] = min(1, sum(if c == gas then 1 else 0 for gas in henry))
    param henry_A[c in components] = if dissolved[c] == 1 then data("henry.A", c) else 0
    param henry_B[c in components] = if dissolved[c] == 1 then data("henry.B", c) else 0
    for gas in henry
        refuse "{gas} is in henry, but is not one of the components" if sum(if c == gas then 1 else 0 for c in components) == 0
    end

    # Vapour pressure: ln Psat = A + B/(T + F) + C ln T + D T^E.
    param psat_A[c in components] = data("psat.A", c)
    param psat_B[c in components] = _or_else(data("psat.B", c), 0), psat_C[c in components] = _or_else(data("psat.C", c), 0)
    param psat_D[c in components] = _or_else(data("psat.D", c), 0), psat_E[c in components] = _or_else(data("psat.E", c), 0)
    param psat_F[components] = 0
    param psat_low[c in components] = 1 [K] * (
        if one_model == 1 or dissolved[c] == 1 then 1
        else if known(data("psat.low", c)) then data("psat.low", c)
        else if known(data("wagner.low", c)) then data("wagner.low", c)
        else 0.3 * Tc[c] / 1 [K])
    param psat_high[c in components] = 1 [K] * (
        if one_model == 1 or dissolved[c] == 1 then 6000
        else if known(data("psat.high", c)) then data("psat.high", c)
        else _wagner_Tc[c])

    # Without psat_A, Wagner's equation: fitted, or else by the corresponding states of Ambrose and Walton.
    param _has_wagner[c in components] = if known(data("wagner.A", c)) then 1 else 0
    param _wagner_Tc[c in components] = if _has_wagner[c] == 1 then data("wagner.high", c) else Tc[c] / 1 [K]
    param _wagner_Pc[c in components] = if _has_wagner[c] == 1 then data("wagner.Pc", c) else Pc[c] / 1 [Pa]
    param _wagner_A[c in components] = if _has_wagner[c] == 1 then data("wagner.A", c) else -5.97616 - 5.03365*omega[c] - 0.64771*omega[c]^2
    param _wagner_B[c in components] = if _has_wagner[c] == 1 then data("wagner.B", c) else 1.29874 + 1.11505*omega[c] + 2.41539*omega[c]^2
    param _wagner_C[c in components] = if _has_wagner[c] == 1 then data("wagner.C", c) else -0.60394 - 5.41217*omega[c] - 4.26979*omega[c]^2
    param _wagner_D[c in components] = if _has_wagner[c] == 1 then data("wagner.D", c) else -1.06841 - 7.46628*omega[c] + 3.25259*omega[c]^2

    function _psat_slope(c, T) = (
        if known(psat_A[c]) then _dippr_101_slope(T, psat_B[c], psat_C[c], psat_D[c], psat_E[c], psat_F[c])
        else _wagner_Tc[c] * _wagner_slope(max(1 - T/_wagner_Tc[c], 0), _wagner_A[c], _wagner_B[c], _wagner_C[c], _wagner_D[c]))
    param _psat_slope_low[c in components] = _psat_slope(c, psat_low[c] / 1 [K])
    param _psat_slope_high[c in components] = _psat_slope(c, psat_high[c] / 1 [K])

    # Heat of vaporisation: A t^(B + C Tr + D Tr^2 + E Tr^3), or a series in t. The estimate is Pitzer's at Tr = 0.7, with Watson's exponent.
    param _has_hvap_series[c in components] = if known(data("hvap_series.A", c)) then 1 else 0
    param _pitzer[c in components] = R * Tc[c] / 1 [J/mol] * (7.08*0.3^0.354 + 10.95*omega[c]*0.3^0.456) / 0.3^0.38
    param hvap_A[c in components] = if known(data("hvap.A", c)) or _has_hvap_series[c] == 1 then data("hvap.A", c) else _pitzer[c]
    param hvap_B[c in components] = _or_else(data("hvap.B", c), 0.38)
    param hvap_C[c in components] = _or_else(data("hvap.C", c), 0), hvap_D[c in components] = _or_else(data("hvap.D", c), 0)
    param hvap_E[c in components] = if known(data("hvap.E", c)) and hvap_A[c] == data("hvap.A", c) then data("hvap.E", c) else 0
    param _hvap_Tc[c in components] = (
        if known(data("hvap.Tc", c)) then data("hvap.Tc", c) * 1 [K]
        else if _has_hvap_series[c] == 1 then data("hvap_series.Tc", c) * 1 [K]
        else Tc[c])
    param _hvap_keys = ["hvap_series.A", "hvap_series.B", "hvap_series.C", "hvap_series.D", "hvap_series.E"]
    param _hvap_series[c in components, key in _hvap_keys] = R * _hvap_Tc[c] * data(key, c)

    # Heat capacity of the ideal gas: the constant Cp if it has a value, or Cp/R = A + B T + ... + E T^4, or the TRC form.
    param Cp[c in components] = 1 [J/(mol*K)] * (
        if not known(data("trc.a0", c)) and not known(data("cp.A", c)) then data("Cp.constant", c) else data("unlisted", c))
    param cp_A[c in components] = data("cp.A", c)
    param cp_B[c in components] = _or_else(data("cp.B", c), 0), cp_C[c in components] = _or_else(data("cp.C", c), 0)
    param cp_D[c in components] = _or_else(data("cp.D", c), 0), cp_E[c in components] = _or_else(data("cp.E", c), 0)
    param _cp_form[c in components] = (
        if known(Cp[c]) and not known(data("Cp.constant", c)) then "constant"
        else if known(cp_A[c]) then "polynomial"
        else if known(data("trc.a0", c)) then "trc"
        else "constant")
    param cp_low[c in components] = 1 [K] * (
        if _cp_form[c] == "constant" then 1 else if _cp_form[c] == "trc" then data("trc.low", c) else _or_else(data("cp.low", c), 1))
    param cp_high[c in components] = 1 [K] * (
        if _cp_form[c] == "constant" then 6000 else if _cp_form[c] == "trc" then data("trc.high", c) else _or_else(data("cp.high", c), 6000))
    param _a0[c in components] = data("trc.a0", c), _a1[c in components] = data("trc.a1", c)
    param _a2[c in components] = data("trc.a2", c), _a3[c in components] = data("trc.a3", c)
    param _a4[c in components] = data("trc.a4", c), _a5[c in components] = data("trc.a5", c)
    param _a6[c in components] = data("trc.a6", c), _a7[c in components] = data("trc.a7", c)

    # Cp/R and its integrals, within the range.
    function _cp(c, T) = (
        if _cp_form[c] == "constant" then Cp[c] / R
        else if _cp_form[c] == "polynomial" then _polynomial_cp(T, cp_A[c], cp_B[c], cp_C[c], cp_D[c], cp_E[c])
        else _trc_cp(T, _trc_y(T, _a6[c], _a7[c]), _a0[c], _a1[c], _a2[c], _a3[c], _a4[c], _a5[c], _a6[c]))
    function _h(c, T) = (
        if _cp_form[c] == "constant" then Cp[c] / R * T
        else if _cp_form[c] == "polynomial" then _polynomial_h(T, cp_A[c], cp_B[c], cp_C[c], cp_D[c], cp_E[c])
        else _trc_h(T, _trc_y(T, _a6[c], _a7[c]), _a0[c], _a1[c], _a2[c], _a3[c], _a4[c], _a5[c], _a6[c], _a7[c]))
    function _s(c, T) = (
        if _cp_form[c] == "constant" then Cp[c] / R * ln(T)
        else if _cp_form[c] == "polynomial" then _polynomial_s(T, cp_A[c], cp_B[c], cp_C[c], cp_D[c], cp_E[c])
        else _trc_s(T, _trc_y(T, _a6[c], _a7[c]), _a0[c], _a1[c], _a2[c], _a3[c], _a4[c], _a5[c], _a6[c], _a7[c], _r[c], _w[c]))
    param _r[c in components] = _a7[c] / _a6[c], _w[c in components] = (_a4[c]*_a7[c]^2 - _a5[c]) / _a6[c]^2
    param _cp_at_low[c in components] = _cp(c, cp_low[c] / 1 [K]), _cp_at_high[c in components] = _cp(c, cp_high[c] / 1 [K])

    # The constants of integration, which give Hf and S0 at 298.15 K even where that is out of range.
    param _T0[c in components] = mid(standard_T, cp_low[c], cp_high[c]) / 1 [K]
    param _h_offset[c in components] = (if known(Hf[c]) then Hf[c] / R / 1 [K] else 0) -
        _h(c, _T0[c]) - _cp(c, _T0[c]) * (standard_T / 1 [K] - _T0[c])
    param _s_offset[c in components] = (if known(S0[c]) then S0[c] / R else 0) -
        _s(c, _T0[c]) - _cp(c, _T0[c]) * ln(standard_T / 1 [K] / _T0[c])

    # Molar density of the liquid: A / B^(1 + t^D), or a series in t. The estimate is Rackett's, after Yamada and Gunn.
    param _has_density_series[c in components] = if known(data("density_series.A", c)) then 1 else 0
    param _rackett[c in components] = Pc[c] / (R * Tc[c]) / 1 [mol/m^3]
    param density_A[c in components] = if known(data("density.A", c)) or _has_density_series[c] == 1 then data("density.A", c) else _rackett[c]
    param density_B[c in components] = if known(data("density.B", c)) then data("density.B", c) else 0.29056 - 0.08775*omega[c]
    param density_D[c in components] = _or_else(data("density.D", c), 2/7)
    param _density_Tc[c in components] = (
        if known(data("density.Tc", c)) then data("density.Tc", c) * 1 [K]
        else if _has_density_series[c] == 1 then data("density_series.Tc", c) * 1 [K]
        else Tc[c])
    # The tables start at the melting point.
    param _melting[c in components] = 1 [K] * _or_else(data("density.low", c), _or_else(data("psat.low", c), _or_else(data("wagner.low", c), 1)))
    param _density_keys = ["density_series.critical", "density_series.A", "density_series.B", "density_series.C", "density_series.D"]
    param _density_series[c in components, key in _density_keys] = data(key, c) * 1 [kg/m^3] / MW[c]

    # For the warning of a solid. The vapour pressure tables start at the triple point, and the estimate is Walden's rule.
    param melting_T[c in components] = 1 [K] * _or_else(data("psat.low", c), data("wagner.low", c))
    param heat_of_fusion[c in components] = _or_else(data("fusion.H", c) * 1 [J/mol], 56.5 [J/(mol*K)] * melting_T[c])

    # Viscosities: the constants mu_liquid and mu_gas if they have values, or DIPPR equations 101 and 102, or estimates.
    param mu_liquid[c in components] = data("unlisted", c) * 1 [Pa*s], mu_gas[c in components] = data("unlisted", c) * 1 [Pa*s]
    param _mu_liquid_keys = ["mu_liquid.A", "mu_liquid.B", "mu_liquid.C", "mu_liquid.D", "mu_liquid.E", "mu_liquid.low", "mu_liquid.high"]
    param _mu_liquid[c in components, key in _mu_liquid_keys] = data(key, c)
    param _mu_gas_keys = ["mu_gas.A", "mu_gas.B", "mu_gas.C", "mu_gas.D", "mu_gas.low", "mu_gas.high"]
    param _mu_gas[c in components, key in _mu_gas_keys] = data(key, c)
    # What corresponding states measure a viscosity in, in Pa s.
    param _mu_scale[c in components] = (MW[c] / 1 [g/mol])^(1/2) * (Pc[c] / 1 [atm])^(2/3) / (Tc[c] / 1 [K])^(1/6) / 1000

    for c in components
        refuse "the molar mass of {c} must be above zero" if known(MW[c]) and MW[c] <= 0
        refuse "the critical temperature and pressure of {c} must be above zero" if known(Tc[c]) and Tc[c] <= 0 or known(Pc[c]) and Pc[c] <= 0
        warn "the databank has no heat capacity for {c}, so it is estimated by Joback's method" if (
            known(data("cp.is_estimated", c)) and _cp_form[c] == "polynomial" and cp_A[c] == data("cp.A", c))
        warn "the databank has the heat capacity of {c} at 25 °C only, so it is taken as constant" if (
            known(data("Cp.constant", c)) and _cp_form[c] == "constant" and Cp[c] == data("Cp.constant", c) * 1 [J/(mol*K)])
    end
end
