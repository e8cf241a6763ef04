"""Follows one branch of steady states round its turning points, as one input goes through a range.

tracer        `trace`, which chooses the steps and the points to keep
curve         the model's equations as a curve for pseudo-arclength continuation
stepping      the test of a smooth step, the passing of kinks, and the search for turning points
auxiliaries   turns and jumps that only a library model's auxiliary unknowns make
endings       why a branch goes no further
record        the points and messages that make up the result
"""

from flowsheet.studies.trace.tracer import trace

__all__ = ["trace"]
