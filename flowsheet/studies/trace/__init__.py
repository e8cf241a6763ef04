"""Follows one branch of steady states round its turning points."""

from flowsheet.studies.trace.tracing import trace

__all__ = ["trace"]
