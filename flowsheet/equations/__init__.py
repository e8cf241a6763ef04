"""The numeric core: equations as rows of templates over one value vector, with their values and derivatives.

It knows nothing of the language. Every number has a slot in the value vector. A let or an equation's residual is a
node, which is a weighted sum of rows. A row is a template applied to other slots.

    terms, tape             write expressions, for many copies at once
    graph                   the finished rows, and which slots each node reads
    evaluator               values, gradients and the chain rule for any set of nodes
    templates, operations   the shapes of terms, and the functions that they are made of
    differentiation         derivatives as new nodes, for `diff` and `der`
    error_bounds            the sizes and rounding errors that the convergence test uses
    procedures              nodes that run an algorithm: Python functions and implicit functions
    subgraph, replication   part of a graph as a function, and as many copies side by side
    guesses, moving_bounds  starting values and bounds that are formulas
    sympy_form              nodes as sympy expressions
"""
