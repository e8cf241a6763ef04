"""Finds the steady state of a compiled model, block by block, and explains a failure."""
