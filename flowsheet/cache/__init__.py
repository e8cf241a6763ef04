"""Keeps results on disk, so that a later run need not import or repeat what gave them.

Each entry is keyed on all of its inputs, and on the code and the packages that computed it, so none can be stale. A
damaged file reads as missing, and a file that cannot be written only costs time.

    answers    many small entries in one file, such as component data
    shelf      large entries, one to a file: the compiled models
    bytecode   the package's own bytecode, where Python keeps none
    files      the folder, and atomic, checksummed files
    versions   fingerprints of the code and of the installed packages
"""

from flowsheet.cache.answers import Cache, shared

__all__ = ["Cache", "shared"]
