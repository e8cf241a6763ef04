"""Wider searches, for when the dogleg method finds no root from the guess.

sequence        the `auto` method, which tries the fall-backs in order within one work budget
bracketing      a scan for changes of sign, for one unknown
domain_search   a direct search for a start at which the equations are defined
multistart      short runs from seeded random starts
other_roots     further roots, for when the first one will not do
"""
