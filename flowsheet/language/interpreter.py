"""Python's own settings, changed for as long as some work on deep or large trees lasts."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_recursion_limit_lock = threading.Lock()


@contextmanager
def deep_recursion(frames: int) -> Iterator[None]:
    """Allow `frames` more nested calls than before. Uses may nest, and overlap between threads."""
    _move_recursion_limit(frames)
    try:
        yield
    finally:
        _move_recursion_limit(-frames)


@contextmanager
def paused_collection() -> Iterator[None]:
    """For work that makes very many objects and keeps them, which Python would search for garbage over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _move_recursion_limit(frames: int) -> None:
    with _recursion_limit_lock:
        sys.setrecursionlimit(sys.getrecursionlimit() + frames)
