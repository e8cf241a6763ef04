"""Estimates a model's parameters from measurements."""
