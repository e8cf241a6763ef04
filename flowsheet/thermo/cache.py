"""What has been looked up, kept so that a warm run need not import the packages that hold the data."""

from flowsheet import cache

DATABANK_PACKAGES = ("chemicals", "fluids", "pandas", "thermo")


def shared() -> cache.Cache:
    return cache.shared("databank", ("thermo/",), DATABANK_PACKAGES)
