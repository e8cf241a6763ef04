"""Continuation: following the roots of F(x, t) = 0 as the parameter t changes.

predictor_corrector   `follow_curve`, the one loop, which is given a parameterisation and an acceptance test
natural               steps in t itself: `continue_on_branch` for studies
arclength             pseudo-arclength steps along a `Curve`
manifold              steps in several parameters at once, for starting values
newton_homotopy       the `continuation` method, which finds a root from a poor start
branch_test           whether two roots lie on one branch
"""
