"""What has been looked up, kept so that a warm run need not import the packages that hold the data."""

from flowsheet import cache


def shared() -> cache.Cache:
    return cache.shared("databank", ("thermo/",), ("chemicals", "thermo"))
