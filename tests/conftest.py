import os
import tempfile

import pytest

# The tests start cold, and leave the user's cache alone.
_CACHE = tempfile.TemporaryDirectory()
os.environ["XDG_CACHE_HOME"] = _CACHE.name
# The tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def internal_errors_fail_the_test(monkeypatch):
    monkeypatch.setenv("FLOWSHEET_DEBUG", "1")
