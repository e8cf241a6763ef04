# Phase behaviour by formula alone, with nothing to solve. Streams take their guesses from these, and check their answers.
import "quantities.fs"

function ratio_of(lnK) = exp(mid(-200, lnK, 200))

# The vapour fraction that some equilibrium ratios give, by bisection of the Rachford-Rice sum.
model SplitEstimate
    param fluid, z[fluid], K[fluid]
    let halved[k in 0..12] = if k == 0 then 0.5 else
        halved[k-1] + 0.5^(k + 1) * sign(sum(z[c] * (K[c] - 1) / (1 + halved[k-1] * (K[c] - 1)) for c in fluid))
    let fraction = if sum(z[c] * K[c] for c in fluid) <= 1 then 0 else
        if sum(z[c] / K[c] for c in fluid) <= 1 then 1 else halved[12]
end

# One step of successive substitution on a trial phase, whose composition is z exp(lnK), normalised.
model TrialStep
    param fluid, phase, T, P, z[fluid], feed_ln_phi[fluid], lnK[fluid]
    let amount[c in fluid] = z[c] * ratio_of(lnK[c])
    unit trial = phase(fluid = fluid, T = T, P = P, x = amount / sum(amount))
    let next[c in fluid] = feed_ln_phi[c] - trial.ln_phi[c]
    let distance = sum(trial.x[c] * (mid(-200, lnK[c], 200) - next[c]) for c in fluid) - log(sum(amount))
end

# Michelsen's test: a trial phase below the feed's tangent plane proves that the feed would split.
model Trial
    param fluid, phase, T, P, z[fluid], feed_ln_phi[fluid], start[fluid], steps = 16
    unit step[k in 1..steps] = TrialStep(fluid = fluid, phase = phase, T = T, P = P, z = z, feed_ln_phi = feed_ln_phi,
        lnK = if k == 1 then start else step[k-1].next)
    let lnK[c in fluid] = step[steps].next[c]
    let distance = min(step[k].distance for k in 1..steps)
end

# Whether a feed is one phase or two, where one equation of state describes both and x = y always solves it.
model Stability
    param fluid, T, P, z[fluid]
    unit vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = z)
    unit liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = z)
    let vapor_g = sum(z[c] * vapor.ln_phi[c] for c in fluid), liquid_g = sum(z[c] * liquid.ln_phi[c] for c in fluid)
    let ln_phi[c in fluid] = if liquid_g < vapor_g then liquid.ln_phi[c] else vapor.ln_phi[c]
    unit light = Trial(fluid = fluid, phase = fluid.vapor, T = T, P = P, z = z, feed_ln_phi = ln_phi, start = liquid.ln_phi_estimate)
    unit heavy = Trial(fluid = fluid, phase = fluid.liquid, T = T, P = P, z = z, feed_ln_phi = ln_phi, start = -liquid.ln_phi_estimate)
    let boils = if light.distance < -1e-8 and liquid_g <= vapor_g then 1 else 0
    let condenses = if heavy.distance < -1e-8 and vapor_g <= liquid_g then 1 else 0
    let lnK[c in fluid] = if boils + condenses > 0 then boils * light.lnK[c] - condenses * heavy.lnK[c] else
        if vapor.one_root == 1 then 0 else if liquid_g < vapor_g then light.lnK[c] else -heavy.lnK[c]
end

# One step of successive substitution on a flash at given temperature and pressure.
model FlashStep
    param fluid, T, P, z[fluid], lnK[fluid]
    let K[c in fluid] = ratio_of(lnK[c])
    unit split = SplitEstimate(fluid = fluid, z = z, K = K)
    let x[c in fluid] = z[c] / (1 - split.fraction + split.fraction * K[c]), y[c in fluid] = K[c] * x[c]
    unit liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = x / sum(x))
    unit vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = y / sum(y))
    let next[c in fluid] = liquid.ln_phi[c] - vapor.ln_phi[c]
    let h = (1 - split.fraction) * liquid.h + split.fraction * vapor.h
end

model FlashEstimate
    param fluid, T, P, z[fluid]
    unit feed = fluid.liquid(fluid = fluid, T = T, P = P, x = z)
    unit step[k in 1..5] = FlashStep(fluid = fluid, T = T, P = P, z = z, lnK = if k == 1 then feed.ln_phi_estimate else step[k-1].next)
    let h = step[5].h
end

# What may be wrong with the properties of a liquid, if there is one.
model LiquidChecks
    param fluid, T, P, x[fluid], ln_phi[fluid], ln_phi_estimate[fluid], amount = 1
    if fluid.can_split == 1
        # The second liquid, if there is one, is rich in what the first dislikes most.
        unit second = Trial(fluid = fluid, phase = fluid.liquid, T = T, P = P, z = x, feed_ln_phi = ln_phi, steps = 8,
            start = if fluid.one_model == 1 and fluid.Tc < T then 0 else mid(-30, 6 * (ln_phi - ln_phi_estimate), 30))
        warn "the liquid would split into two liquids, but only one is modelled" if amount > 0 and second.distance < -1e-6 and
            second.step[8].trial.is_dense == 1
    end
    if fluid.one_model == 0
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
end
