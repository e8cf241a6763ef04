"""What is done with a model beyond one steady state.

The studies are `sweep`, `trace`, `sensitivity`, `optimization`, `fit`, `dynamics` and `fluids`. They share:

    catalogue       finds the names that a study is given
    parametric      a model that is compiled once and solved at many values of its inputs
    replicated      a copy of a model for each of many cases, to solve them together
    cases           the results of a sweep or a trace
    tables          reads data files, and `column_units` gives their columns units
"""
