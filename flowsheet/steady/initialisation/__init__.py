"""Initialisation: starting values for the equation-oriented solve. Nothing here decides convergence.

    sequential_modular   `SequentialModular`, which initialises a plant unit by unit, in the order of flow
    calculation_order    that order, with the recycle loops
    ownership            which equations and variables each unit has
    recycle              one loop: its passes, and its closing
    unit                 one unit with its inlets known: first at standard specifications, then at the user's
    spec_swapping        which standard specifications stand in for a unit's design specifications
    specifications       how far design specifications are from being met
    continuation         moves the standard specifications, `ramp` or a residual until something is met
    scan                 looks along the whole range of each standard specification
    subsystem            the rough solve of some equations block by block
    stream_flash         the flash procedure, for streams on which Newton's method fails
    hard_block           the fall-backs for one block
    pseudo_transient     the fall-back that follows a unit in time
    streams              first guesses for outlets and tear streams
    state                what all of these share: the values, which of them are initialised, the budget and the record
    warm_start           starting values from an earlier result

The standard specifications are those that a model declares `usual`, and `ramp` is its homotopy parameter.
"""
