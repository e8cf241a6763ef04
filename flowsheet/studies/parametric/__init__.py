"""A model that is compiled once, and solved at many values of a few inputs."""

from flowsheet.studies.parametric.inputs import Varied, varied
from flowsheet.studies.parametric.model import Root
from flowsheet.studies.parametric.solving import Parametric

__all__ = ["Parametric", "Root", "Varied", "varied"]
