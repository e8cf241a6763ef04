"""Memory that the process has freed but still holds."""

from contextlib import suppress


def return_freed_pages() -> None:
    """glibc keeps the gaps between live arrays, which the next large ones do not fit. Other systems lack this call."""
    import ctypes

    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
