"""A model that is compiled once, and solved at many values of a few inputs.

inputs    the numbers that a study varies
model     the equations at given inputs: the test of a root there, and its derivatives by the inputs
solving   `Parametric`, which finds a root by continuation from a neighbour, or from the guesses
"""

from flowsheet.studies.parametric.inputs import Varied, varied
from flowsheet.studies.parametric.model import Root
from flowsheet.studies.parametric.solving import Parametric

__all__ = ["Parametric", "Root", "Varied", "varied"]
