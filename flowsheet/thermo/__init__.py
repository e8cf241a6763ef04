"""Component data, read at run time from the `chemicals` and `thermo` packages.

It holds no property method: those are `.fs` models in the library, whose params take their defaults from here.

    data               `look_up`: one value by its key, with its source
    compounds, names   which compound a name, a formula or a CAS number means
    pure, chemsep      the constants and correlations of one compound
    mixtures           binary parameters, Henry's constants and UNIFAC groups
    formulas           the atoms in a formula, and a fluid's independent elements
    cache              what has been looked up already
"""
