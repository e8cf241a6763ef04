# Activity coefficients: K = gamma Psat / P under an ideal gas.
import "quantities.fs"
import "correlations.fs"
import "ideal.fs"

# A model adds _ln_gamma, written in _x and _T. It is read for the solvents only.
model ActivityLiquid extends Solution
    # The solvents' fractions on a solute-free basis, which stay defined where there is no solvent.
    let _x[c in fluid] = (
        if sum(fluid.dissolved) == 0 then x[c]
        else if fluid.dissolved[c] == 1 then 0
        else (x[c] + 1e-14) / sum(if fluid.dissolved[j] == 1 then 0 else x[j] + 1e-14 for j in fluid))
    # In kelvin. Below 100 K it levels off smoothly, or the exponentials of b/T would overflow.
    let _T = if T > 100 [K] then T / 1 [K] else 50 + (T / 1 [K])^2 / 200

    let ln_gamma[c in fluid] = if fluid.dissolved[c] == 1 then 0 else _ln_gamma[c]
    let ln_phi[c in fluid] = ln_gamma[c] + ln_phi_estimate[c]
    let h_excess = -R * T^2 * diff(sum(x[c] * ln_gamma[c] for c in fluid), T)
    let h = _h_unmixed + h_excess
    let s = _s_gas + h_excess / T + sum(x[c] * (_h_condensing[c] / T - R * ln_phi[c]) for c in fluid)
end

model ActivityFluid extends LowPressureFluid
    # 1 for two different solvents, the only pairs that need parameters.
    param _is_pair[i in components, j in components] = if i == j or dissolved[i] == 1 or dissolved[j] == 1 then 0 else 1
end

# Renon and Prausnitz's non-random two-liquid model.
model NrtlLiquid extends ActivityLiquid
    let _tau[i in fluid, j in fluid] = fluid.aij[i, j] + fluid.bij[i, j] / 1 [K] / _T
    let _G[i in fluid, j in fluid] = exp(-fluid.alpha[i, j] * _tau[i, j])
    let _S[j in fluid] = sum(_x[k] * _G[k, j] for k in fluid)
    let _mean_tau[j in fluid] = sum(_x[k] * _tau[k, j] * _G[k, j] for k in fluid) / _S[j]
    let _ln_gamma[i in fluid] = _mean_tau[i] + sum(_x[j] * _G[i, j] / _S[j] * (_tau[i, j] - _mean_tau[j]) for j in fluid)
end

model nrtl extends ActivityFluid
    fix liquid = NrtlLiquid, can_split = 1
    param aij[components, components] = 0
    param bij[i in components, j in components] = 1 [K] * (if _is_pair[i, j] == 0 then 0 else data_or_warn(0, "nrtl.bij", i, j))
    param alpha[i in components, j in components] = if known(data("nrtl.alpha", i, j)) then data("nrtl.alpha", i, j) else 0.3
    symmetric alpha
end

model WilsonLiquid extends ActivityLiquid
    let _Lambda[i in fluid, j in fluid] = exp(fluid.aij[i, j] + fluid.bij[i, j] / 1 [K] / _T)
    let _S[i in fluid] = sum(_x[j] * _Lambda[i, j] for j in fluid)
    let _ln_gamma[i in fluid] = 1 - ln(_S[i]) - sum(_x[j] * _Lambda[j, i] / _S[j] for j in fluid)
end

model wilson extends ActivityFluid
    fix liquid = WilsonLiquid, can_split = 0
    # The databank's aij is the logarithm of a ratio of molar volumes.
    param aij[i in components, j in components] = (
        if _is_pair[i, j] == 1 and known(data("wilson.aij", i, j)) then data("wilson.aij", i, j) else 0)
    param bij[i in components, j in components] = 1 [K] * (if _is_pair[i, j] == 0 then 0 else data_or_warn(0, "wilson.bij", i, j))
end

# What UNIQUAC and UNIFAC share: the part that comes from the molecules' volumes r and areas q.
model LatticeLiquid extends ActivityLiquid
    let _mean_r = sum(_x[c] * fluid.r[c] for c in fluid), _mean_q = sum(_x[c] * fluid.q[c] for c in fluid)
    function _staverman(V, F, q) = 1 - V + ln(V) - 5 * q * (1 - V/F + ln(V/F))
    let _combinatorial[c in fluid] = _staverman(fluid.r[c] / _mean_r, fluid.q[c] / _mean_q, fluid.q[c])
end

model UniquacLiquid extends LatticeLiquid
    let _tau[i in fluid, j in fluid] = exp(fluid.aij[i, j] + fluid.bij[i, j] / 1 [K] / _T)
    let _theta[c in fluid] = _x[c] * fluid.q[c] / _mean_q
    let _S[j in fluid] = sum(_theta[k] * _tau[k, j] for k in fluid)
    let _ln_gamma[i in fluid] = _combinatorial[i] + fluid.q[i] * (1 - ln(_S[i]) - sum(_theta[j] * _tau[i, j] / _S[j] for j in fluid))
end

model uniquac extends ActivityFluid
    fix liquid = UniquacLiquid, can_split = 1
    param r[c in components] = if dissolved[c] == 1 then 1 else data("uniquac.r", c)
    param q[c in components] = if dissolved[c] == 1 then 1 else data("uniquac.q", c)
    param aij[components, components] = 0
    param bij[i in components, j in components] = 1 [K] * (if _is_pair[i, j] == 0 then 0 else data_or_warn(0, "uniquac.bij", i, j))
end

# The original UNIFAC: UNIQUAC among groups, less the same in each pure liquid.
model UnifacLiquid extends LatticeLiquid
    param _groups = fluid.subgroups
    let _psi[m in _groups, n in _groups] = exp(-fluid.amn[m, n] / 1 [K] / _T)

    let _theta[m in _groups] = sum(_x[c] * fluid._area[c, m] for c in fluid) / _mean_q
    let _S[n in _groups] = sum(_theta[m] * _psi[m, n] for m in _groups)
    let _mixed[k in _groups] = -ln(_S[k]) - sum(_theta[m] * _psi[k, m] / _S[m] for m in _groups)

    # Summed over a pure liquid's own groups, the last term of _mixed comes to -q.
    let _pure[c in fluid] = -fluid.q[c] - sum(
        if fluid.count[c, k] == 0 or fluid.dissolved[c] == 1 then 0
        else fluid._area[c, k] * ln(sum(fluid._area[c, m] / fluid.q[c] * _psi[m, k] for m in _groups)) for k in _groups)
    let _ln_gamma[c in fluid] = _combinatorial[c] + sum(fluid._area[c, k] * _mixed[k] for k in _groups) - _pure[c]
end

model unifac extends ActivityFluid
    fix liquid = UnifacLiquid, can_split = 1
    param subgroups = data("unifac.subgroups")
    param count[c in components, k in subgroups] = if dissolved[c] == 1 then 0 else data("unifac.count", c, k)
    param Rk[k in subgroups] = data("unifac.R", k), Qk[k in subgroups] = data("unifac.Q", k)
    param _is_used[k in subgroups] = if sum(count[c, k] for c in components) > 0 then 1 else 0
    param amn[m in subgroups, n in subgroups] = 1 [K] * (
        if _is_used[m] == 1 and _is_used[n] == 1 then data_or_warn(0, "unifac.a", m, n) else 0)

    param _area[c in components, k in subgroups] = count[c, k] * Qk[k]
    param r[c in components] = if dissolved[c] == 1 then 1 else sum(count[c, k] * Rk[k] for k in subgroups)
    param q[c in components] = if dissolved[c] == 1 then 1 else sum(_area[c, k] for k in subgroups)
    for c in components
        refuse "UNIFAC has no groups for {c}: list it in henry, give its count of each subgroup, or use another method" if q[c] == 0
        refuse "subgroups lacks some of those in {c}" if (dissolved[c] == 0 and known(data("unifac.r", c)) and
            sum(data("unifac.count", c, k) * data("unifac.R", k) for k in subgroups) < data("unifac.r", c) - 1e-9)
    end
end
