"""The flashes of models/three_phase.fs by thermo's FlashVLN.

Usage: python three_phase_thermo.py CASES.csv [databank]

It loads the components from its databank only if it is told to. The constants that matter are given either way.
"""

import csv
import json
import sys

import thermo

DATA = {
    "Tcs": [190.56, 369.83, 617.7, 647.1],
    "Pcs": [45.99e5, 42.48e5, 21.1e5, 220.64e5],
    "omegas": [0.011, 0.152, 0.49, 0.344],
}
KIJ = [[0, 0.01, 0.04, 0.5], [0.01, 0, 0, 0.5], [0.04, 0, 0, 0.5], [0.5, 0.5, 0.5, 0]]

CAS = ["74-82-8", "74-98-6", "124-18-5", "7732-18-5"]

if "databank" in sys.argv[2:]:
    constants, correlations = thermo.ChemicalConstantsPackage.from_IDs(CAS)
else:
    constants = thermo.ChemicalConstantsPackage(CASs=CAS, MWs=[16.04, 44.1, 142.28, 18.02], **DATA)
    correlations = thermo.PropertyCorrelationsPackage(constants, skip_missing=True)
gas, liquid = (phase(thermo.PRMIX, {**DATA, "kijs": KIJ}) for phase in (thermo.CEOSGas, thermo.CEOSLiquid))
flasher = thermo.FlashVLN(constants, correlations, gas=gas, liquids=[liquid, liquid])
with open(sys.argv[1]) as file:
    _, *rows = csv.reader(file)
states = [flasher.flash(T=float(T), P=float(P), zs=[float(x) for x in z]) for T, P, *z in rows]
print(json.dumps([sorted(state.betas) for state in states]))
