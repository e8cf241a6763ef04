"""Estimates a model's parameters from measurements, by weighted least squares.

`fitting.Fitting` is the way in, and gives an `outcome.FitOutcome`. `measurements` gives each column of the data its
role. The model is seen as a `predictor.Predictor`: `steady_rows` for a steady one, and `dynamic_runs` for a dynamic one.
"""
