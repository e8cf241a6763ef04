import pytest

from flowsheet.structure.incidence import Incidence


@pytest.fixture(params=["networkx", "csgraph"])
def back_end(request, monkeypatch):
    monkeypatch.setattr(Incidence, "is_small", request.param == "networkx")
