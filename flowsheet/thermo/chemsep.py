"""The ChemSep file inside `chemicals`. No function there reads it, so a release may drop it: then it holds nothing."""

from functools import cache
from pathlib import Path
from xml.etree import ElementTree

SOURCE = "ChemSep"
_R = 8314.46261815324  # J/(kmol K)


def uniquac_sizes(cas: str) -> dict[str, float]:
    """The r and q that ChemSep's pairs were fitted with."""
    return _numbers(_compounds().get(cas), {"R": "UniquacR", "Q": "UniquacQ"})


def heat_capacity(cas: str) -> dict[str, float]:
    """Cp/R of the ideal gas as a polynomial, and its range."""
    compound = _compounds().get(cas)
    fit = None if compound is None else compound.find("RPPHeatCapacityCp")
    terms = _numbers(fit, {f"cp.{letter}": letter for letter in "ABCD"}) | _numbers(fit, {"cp.E": "E"})
    ends = _numbers(fit, {"cp.low": "Tmin", "cp.high": "Tmax"})
    return {key: value / _R for key, value in terms.items()} | ends if terms and ends else {}


def _numbers(parent: ElementTree.Element | None, tags: dict[str, str]) -> dict[str, float]:
    """The values as numbers, but only if every one of them is present."""
    given = {} if parent is None else {field.tag: field.get("value", "") for field in parent}
    return {key: float(given[tag]) for key, tag in tags.items()} if all(map(given.get, tags.values())) else {}


@cache
def _compounds() -> dict[str, ElementTree.Element]:
    import chemicals

    return {
        number.get("value", ""): compound
        for path in sorted(Path(chemicals.__file__).parent.glob("Misc/ChemSep*.xml"))
        for compound in ElementTree.parse(path).getroot()
        for number in compound.findall("CAS")
    }
