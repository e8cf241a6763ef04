"""Phase equilibrium over any property method's phase models, for many mixtures at once.

The flowsheet's equations find a state's phases. These algorithms give them starting values, and verify their answers.
Every array has the mixtures, or cases, along its last axis.

    mixtures        the phase models, at each case's temperature and pressure
    substitution    accelerated successive substitution, which the next three share
    stability       Michelsen's tangent-plane test
    rachford_rice   the amounts of several phases, given their fugacity coefficients
    flash           the stable phases at a given temperature and pressure
    saturation      dew points, bubble points, and any other given vapour fraction
    procedures      all of these as procedures that a `.fs` model can name

A column's or an absorber's profile is found in the same spirit, as a start for its own equations.

    cascade             what a cascade of stages is given, and its component balances
    shortcut            a first profile
    mesh                its equations, and a Newton step on them
    column_profile      the search, with its fall-backs
    column_procedures   the search as procedures
"""
