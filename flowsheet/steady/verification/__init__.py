"""Checks a converged solution for what the equations alone do not guarantee.

assertions      the models' own `warn`, `fail` and `refuse` statements
balances        the audit of conserved quantities, round each unit and round the plant
empty_streams   purities that are met only because a stream has no flow
"""
