"""The compiler's working copy of the instance tree.

tree      groups, members, and the frames in which a statement is read once for all its copies
objects   integer codes for the values that are not numbers: words, models, fluids and lists
"""
