"""Explains why a model cannot be solved, in the user's own names and at the user's own lines.

analysis             `Analysis`: all that `check` finds without solving
degrees_of_freedom   the over- and underdetermined parts
closed_circuits      the material balances that are redundant round a closed circuit
rank_deficiency      equations that are dependent although the structure is regular
structure_messages   the messages for those faults, with `suggestions` of what to fix, free or remove
nonconvergence       the message for a block that did not converge; `domain_errors` finds what is undefined
"""
