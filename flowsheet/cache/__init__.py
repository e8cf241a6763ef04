"""What is kept on disk, so that a warm run need not import or redo what gave it.

Everything is keyed on the whole of its question, and on the code and the packages that answered, so nothing can be
stale. A file that is damaged reads as missing, and one that cannot be written only costs time.
"""

from flowsheet.cache.answers import Cache, shared

__all__ = ["Cache", "shared"]
