"""What can go wrong. The messages are those of the command line."""

import difflib
from collections.abc import Sequence


class TunicaError(Exception):
    """Any of Tunica's errors."""


class InputError(TunicaError, ValueError):
    """The case, one of its files or an argument is wrong."""


class NumericalError(TunicaError, ArithmeticError):
    """The computation broke down. The simulation still holds its last good step."""


class MachineError(TunicaError, RuntimeError):
    """The device, the memory or the disk failed."""


class UnknownNameError(InputError, LookupError):
    """No column or field has that name."""


class TunicaWarning(UserWarning):
    """What the command line would print as a warning."""


def unknown_name(kind: str, name: str, choices: Sequence[str]) -> UnknownNameError:
    nearest = difflib.get_close_matches(name, choices, n=1)
    guess = f"did you mean `{nearest[0]}`? " if nearest else ""
    return UnknownNameError(f"unknown {kind} `{name}`; {guess}There are: {', '.join(choices) or 'none'}")
