"""How large and how deep a model's text may be. Past these it is refused."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 20_000_000
# Brackets, signs, `not`, `^` and `if` inside one another, counted together.
MAX_EXPRESSION_DEPTH = 200
MAX_ELSE_IF_CHAIN = 1000
MAX_BLOCK_DEPTH = 100
MAX_IMPORT_DEPTH = 100
MAX_UNIT_LENGTH = 200
MAX_UNIT_EXPONENT = 24

# One bracket can hold or, and, a comparison, a sum, a product, and a reduction with its axis and range.
MAX_TREE_HEIGHT = 8 * MAX_EXPRESSION_DEPTH + MAX_ELSE_IF_CHAIN + MAX_BLOCK_DEPTH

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
