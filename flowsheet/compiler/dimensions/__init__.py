"""The algebra behind dimension checking. `flatten.dimension_checks` applies it to expressions.

inference      dimensions as products of powers, inferred where they are not declared
affine_units   which sums and products make sense on a scale with an offset, such as degC
"""
