"""Solves a model at each of many sets of inputs, each by continuation from a solved neighbour.

`design.grid` makes the cases, `executors.executor_for` chooses where they run, and `sweeping.sweep` solves them.

    case_table           cases from a table of data
    structural_inputs    one compiled model for each value of an input such as a number of stages
    schedule             divides the cases into neighbourhoods, and solves the first case of each
    neighbourhood        solves the other cases of a neighbourhood
    batch                solves many of those at once
    dask_cluster         connects to a Dask scheduler, or starts a local one
    journal              keeps results on disk, so that a stopped sweep can be resumed
"""
