"""Structural analysis of a system of equations, on bare graphs. Nothing here knows of models or of numbers.

incidence    which equation uses which variable: the input of everything else
matching     a maximum transversal, which pairs equations with variables
partition    the Dulmage-Mendelsohn partition into over- and underdetermined parts
blocks       the block triangular form
levels       a topological order, in levels
tearing      a choice of tear variables, by way of `greedy` and `propagation`
"""
