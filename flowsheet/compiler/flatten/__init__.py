"""Flattening: turns the declarations and statements of every instance into slots and rows on a tape.

Statements come in any order, so each value is worked out when it is first needed. The parts therefore call one another,
through the `Context` that holds them all.

    context                              the shared state, evaluation on demand, and the errors so far
    survey, static_checks                passes over the text before any instance exists
    merging                              which like units share a group
    frames, members                      loops and arrays; the meaning of each declaration
    name_resolution, connections         what a dotted name means; `connect`
    expressions, calls, lists            expressions as terms
    structural_parameters                sizes, indices and conditions, which must be known while compiling
    dimension_checks                     whether values that meet have the same dimension
    specifications, bounds_and_guesses   `fix`, `free`, arguments and `guess`
    partial_derivative, time_derivative  `diff`; `der` and `init`
    zero_crossings                       the jumps and kinks that an integrator must locate
    procedure_calls, databank            procedures and Python functions; component data
    annotations, optimization_problem    `usual`, `warn` and the like; the objective and the constraints
    symbolic_form                        the equations with their params left as names
"""
