"""Blood flow in elastic vessels: fluid-structure interaction on any desktop GPU, or on the CPU. All numbers are SI."""

from ._case import Case
from ._convergence import convergence
from ._dataset import Dataset
from ._errors import InputError, MachineError, NumericalError, TunicaError, TunicaWarning, UnknownNameError
from ._native import __version__
from ._results import Results
from ._simulation import Simulation
from ._study import study

__all__ = [
    "Case",
    "Dataset",
    "InputError",
    "MachineError",
    "NumericalError",
    "Results",
    "Simulation",
    "TunicaError",
    "TunicaWarning",
    "UnknownNameError",
    "__version__",
    "convergence",
    "study",
]
