"""The flat model: what the compiler makes of a user's files, as plain data.

It holds numbers, index arrays, names and places in the text, but no syntax node and no part of the compiler.

    flat_model      `System`, which holds all the rest and can be extended with further equations
    tree            the instances of models, and the declaration or equation that each slot comes from
    names           the names and units of measure of slots
    listing         every number under every name that it has
    plant           the same model as units and streams
    start           starting values, bounds and fixed values
    annotations     usual specifications, checks and conserved quantities
    dae             what a dynamic model adds: time derivatives, initial conditions and switches
    optimization    the objective, the decisions' ranges and the constraints
"""
