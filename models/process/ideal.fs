# Raoult's law, and Henry's for the gases that are listed as dissolved.
import "quantities.fs"
import "correlations.fs"
import "fluids.fs"
import "phases.fs"

# A liquid built up from its pure liquids. It lacks ln_phi and h, which depend on how they mix.
model Solution extends Phase
    # Beyond the range of its correlation, ln Psat goes on as a straight line in 1/T.
    let _T_psat[c in fluid] = mid(T, fluid.psat_low[c], fluid.psat_high[c]) / 1 [K]
    function _ln_psat(c) = (
        if known(fluid.psat_A[c]) then
            _dippr_101(_T_psat[c], fluid.psat_A[c], fluid.psat_B[c], fluid.psat_C[c], fluid.psat_D[c], fluid.psat_E[c], fluid.psat_F[c])
        else ln(fluid._wagner_Pc[c]) + _wagner(max(1 - _T_psat[c] / fluid._wagner_Tc[c], 0),
            fluid._wagner_A[c], fluid._wagner_B[c], fluid._wagner_C[c], fluid._wagner_D[c])
    ) + (if T < fluid.psat_low[c] then fluid._psat_slope_low[c] else fluid._psat_slope_high[c]) * (1 [K] / T - 1 / _T_psat[c])
    let ln_phi_estimate[c in fluid] = -ln(P / 1 [Pa]) + (
        if fluid.dissolved[c] == 1 then fluid.henry_A[c] + fluid.henry_B[c] * 1 [K] / T else _ln_psat(c))

    function _hvap_series(c, t) = fluid._hvap_series[c, "hvap_series.A"] * t^(1/3) + fluid._hvap_series[c, "hvap_series.B"] * t^(2/3) +
        fluid._hvap_series[c, "hvap_series.C"] * t + fluid._hvap_series[c, "hvap_series.D"] * t^2 + fluid._hvap_series[c, "hvap_series.E"] * t^6
    # The series runs wild far below the melting point, so it is held there.
    function _hvap(c, Tr) = (
        if known(fluid.hvap_A[c]) or fluid._has_hvap_series[c] == 0 then
            fluid.hvap_A[c] * 1 [J/mol] * (1 - Tr)^(fluid.hvap_B[c] + Tr * (fluid.hvap_C[c] + Tr * (fluid.hvap_D[c] + Tr * fluid.hvap_E[c])))
        else _hvap_series(c, 1 - max(Tr, 0.9 * fluid._melting[c] / fluid._hvap_Tc[c])))
    # A dissolved gas takes R d(ln H)/d(1/T) from Henry's constant.
    let _h_condensing[c in fluid] = (
        if fluid.dissolved[c] == 1 then R * fluid.henry_B[c] * 1 [K]
        else if T / fluid._hvap_Tc[c] < 1 then -_hvap(c, T / fluid._hvap_Tc[c])
        else 0)
    let _h_unmixed = sum(x[c] * (_h_pure[c] + _h_condensing[c]) for c in fluid)

    # The density stops changing just short of the critical point, where its slope is infinite.
    let _t[c in fluid] = max(1 - max(T, fluid._melting[c]) / fluid._density_Tc[c], 0.001)
    let _density[c in fluid] = (
        if known(fluid.density_A[c]) or fluid._has_density_series[c] == 0 then
            _dippr_105(_t[c], fluid.density_A[c] * 1 [mol/m^3], fluid.density_B[c], fluid.density_D[c])
        else _vdi_density(_t[c], fluid._density_series[c, "density_series.critical"], fluid._density_series[c, "density_series.A"],
            fluid._density_series[c, "density_series.B"], fluid._density_series[c, "density_series.C"], fluid._density_series[c, "density_series.D"]))
    let v = sum(x[c] / _density[c] for c in fluid)
    let viscosity = _liquid_viscosity
    let one_root = 0, is_dense = 1
end

model IdealLiquid extends Solution
    let ln_phi[c in fluid] = ln_phi_estimate[c]
    let h = _h_unmixed
    let s = _s_gas + sum(x[c] * (_h_condensing[c] / T - R * ln_phi[c]) for c in fluid)
end

# An ideal gas over a Solution.
model LowPressureFluid extends Fluid
    fix vapor = IdealGas, one_model = 0

    param _has_water = sum(data("is_water", c) for c in components)
    refuse "every component is in henry, which leaves no solvent" if min(dissolved) == 1
    for c in components
        if dissolved[c] == 1
            warn "Henry's constant of {c} is for water, and this fluid has none" if (
                _has_water == 0 and known(data("henry.A", c)) and henry_A[c] == data("henry.A", c))
        else if data("is_listed", c) == 1 and known(Tc[c]) and known(Pc[c]) and known(omega[c])
            warn "the databank has no vapour pressure for {c}, so it is estimated from Tc, Pc and omega" if (
                not known(psat_A[c]) and _has_wagner[c] == 0)
            warn "the databank has no heat of vaporisation for {c}, so it is estimated from Tc and omega" if (
                not known(data("hvap.A", c)) and _has_hvap_series[c] == 0 and hvap_A[c] == _pitzer[c])
            warn "the databank has no liquid density for {c}, so it is estimated from Tc, Pc and omega" if (
                not known(data("density.A", c)) and _has_density_series[c] == 0 and density_A[c] == _rackett[c])
        end
    end
end

model ideal extends LowPressureFluid
    fix liquid = IdealLiquid, can_split = 0, _is_ideal = 1
end
