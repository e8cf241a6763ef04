import gc
import os
import tempfile

import pytest

# The tests start cold, and leave the user's cache alone.
_CACHE = tempfile.TemporaryDirectory()
os.environ["XDG_CACHE_HOME"] = _CACHE.name
# The tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command: collecting garbage less often spares searching every loaded module for it.
gc.set_threshold(100_000, 50, 50)


@pytest.fixture(autouse=True)
def internal_errors_fail_the_test(monkeypatch):
    monkeypatch.setenv("FLOWSHEET_DEBUG", "1")


@pytest.fixture(autouse=True)
def only_the_examples_are_cached(monkeypatch):
    """Many tests share those. Any other model is compiled once, so writing it down would only cost time."""
    from flowsheet.compiler import cache as reuse
    from flowsheet.compiler import compile as elaboration

    def kept_or_compiled(module, settings, options, compile):
        is_example = "examples" in module.source.name
        return reuse.kept_or_compiled(module, settings, options, compile) if is_example else compile()

    monkeypatch.setattr(elaboration, "kept_or_compiled", kept_or_compiled)
