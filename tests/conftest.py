import pytest


@pytest.fixture(autouse=True)
def internal_errors_fail_the_test(monkeypatch):
    monkeypatch.setenv("FLOWSHEET_DEBUG", "1")
