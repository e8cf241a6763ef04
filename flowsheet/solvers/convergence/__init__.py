"""Decides whether a point is a root, whichever method found it.

criteria          `check_convergence`, which every reported answer passes
singular_roots    tells a singular root from a residual that only tends to zero
discontinuities   tells a root from the edge of a jump
refinement        `finish`, which takes a nearly converged point to machine precision and then tests it
"""
