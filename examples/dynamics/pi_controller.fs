# A PI controller holds a heated tank's temperature through a step in its set point. The heater has limits.
param holdup = 200 [kg], flow = 0.5 [kg/s], cp = 4.18 [kJ/kg/K], T_in = 20 [degC]
param gain = 10 [kW/K], reset_time = 4 [min], max_duty = 120 [kW]

var T ~ 50 [degC], duty ~ 60 [kW], integral ~ 60 [kW]
let set_point = if time < 5 [min] then 50 [degC] else 60 [degC]

energy: holdup * cp * der(T) = flow * cp * (T_in - T) + duty
controller: duty = mid(0, gain * (set_point - T) + integral, max_duty)
# The integral follows the duty that is delivered, so it cannot wind up at a limit.
reset_time * der(integral) = duty - integral
