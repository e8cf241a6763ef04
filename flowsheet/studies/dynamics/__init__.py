"""Dynamic simulation of a differential-algebraic model (DAE) of index 1, with sensitivities for a fit.

`simulation.Dynamics` is the way in, and gives a `trajectory.Trajectory`. Below it:

    states         picks the states, checks the index, and finds the consistent start
    events         the switches at which the integrator must stop
    dae            the residuals F(t, y, y'), their Jacobian and the sensitivity equations
    tolerances     an absolute tolerance for each unknown
    interval       SUNDIALS IDA from one event to the next
    integration    a whole run, with a consistent restart after each event
"""
