"""Follows a model of index 1 through time."""
