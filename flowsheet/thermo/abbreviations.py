"""The short names that process engineers use, and the rule behind a refrigerant's number."""

import re

# By CAS number. Letter case does not count.
_ABBREVIATIONS = {
    "THF": "109-99-9", "MEG": "107-21-1", "DEG": "111-46-6", "TEG": "112-27-6", "MEA": "141-43-5", "DEA": "111-42-2",
    "MDEA": "105-59-9", "DIPA": "110-97-4", "IPA": "67-63-0", "MEK": "78-93-3", "MIBK": "108-10-1", "DME": "115-10-6",
    "DMF": "68-12-2", "DMSO": "67-68-5", "NMP": "872-50-4", "MTBE": "1634-04-4", "ETBE": "637-92-3", "VCM": "75-01-4",
    "EDC": "107-06-2", "DCM": "75-09-2", "MeOH": "67-56-1", "EtOH": "64-17-5",
    "iC4": "75-28-5", "iC5": "78-78-4", "neoC5": "463-82-1",
    "nC4": "106-97-8", "nC5": "109-66-0", "nC6": "110-54-3", "nC7": "142-82-5", "nC8": "111-65-9", "nC9": "111-84-2",
    "nC10": "124-18-5", "nC11": "1120-21-4", "nC12": "112-40-3", "nC13": "629-50-5", "nC14": "629-59-4",
    "nC15": "629-62-9", "nC16": "544-76-3", "nC17": "629-78-7", "nC18": "593-45-3", "nC19": "629-92-5", "nC20": "112-95-8",
}  # fmt: skip
REFRIGERANTS = {
    "11": "75-69-4", "12": "75-71-8", "13": "75-72-9", "14": "75-73-0", "21": "75-43-4", "22": "75-45-6", "23": "75-46-7",
    "32": "75-10-5", "40": "74-87-3", "41": "593-53-3", "50": "74-82-8", "113": "76-13-1", "114": "76-14-2",
    "115": "76-15-3", "116": "76-16-4", "123": "306-83-2", "124": "2837-89-0", "125": "354-33-6", "134a": "811-97-2",
    "141b": "1717-00-6", "142b": "75-68-3", "143a": "420-46-2", "152a": "75-37-6", "161": "353-36-6", "170": "74-84-0",
    "218": "76-19-7", "227ea": "431-89-0", "236fa": "690-39-1", "245fa": "460-73-1", "290": "74-98-6", "1150": "74-85-1",
    "1234yf": "754-12-1", "1234ze(e)": "29118-24-9", "1234ze": "29118-24-9", "1270": "115-07-1",
    "600": "106-97-8", "600a": "75-28-5", "601": "109-66-0", "601a": "78-78-4", "702": "1333-74-0", "704": "7440-59-7",
    "717": "7664-41-7", "718": "7732-18-5", "728": "7727-37-9", "732": "7782-44-7", "740": "7440-37-1", "744": "124-38-9",
    "744a": "10024-97-2", "764": "7446-09-5",
}  # fmt: skip
_BY_LOWER_CASE = {name.lower(): cas for name, cas in _ABBREVIATIONS.items()}
_REFRIGERANT = re.compile(r"r[- ]?((\d{2,4})[a-z]{0,3}(?:\([ez]\))?)")


def cas_of(name: str) -> str | None:
    found = _REFRIGERANT.fullmatch(name.lower())
    return REFRIGERANTS.get(found[1]) if found else _BY_LOWER_CASE.get(name.lower())


def refrigerant_number(name: str) -> int | None:
    found = _REFRIGERANT.fullmatch(name.lower())
    return int(found[2]) if found else None


def refrigerant_atoms(number: int) -> dict[str, float]:
    """The digits give the double bonds, the carbons less one, the hydrogens plus one, and the fluorines. The rest is chlorine."""
    double_bonds, carbons, hydrogens, fluorines = map(int, f"{number:04}")
    atoms = {"C": carbons + 1, "H": hydrogens - 1, "F": fluorines}
    atoms["Cl"] = 2 * atoms["C"] + 2 - 2 * double_bonds - atoms["H"] - fluorines
    return {element: float(count) for element, count in atoms.items() if count}
