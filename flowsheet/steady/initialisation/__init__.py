"""Initialisation: starting values for the equation-oriented solve. Nothing here decides convergence.

    sequential_modular   `SequentialModular`, which initialises a plant unit by unit, in the order of flow
    calculation_order    that order, with the recycle loops
    unit                 one unit with its inlets known: first at standard specifications, then at the user's
    spec_swapping        which standard specifications stand in for a unit's design specifications
    spec_bracketing      bisection on one standard specification until a design specification is nearly met
    subsystem            the rough solve of some equations block by block, by a homotopy in `ramp` if need be
    state                what all of these share: the values, which of them are initialised, and the work budget
    warm_start           starting values from an earlier result

The standard specifications are those that a model declares `usual`, and `ramp` is its homotopy parameter.
"""
