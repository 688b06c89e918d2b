"""A case being solved, step by step."""

import warnings
from typing import Literal

from . import _native
from ._case import Case
from ._dataset import Dataset
from ._errors import InputError, TunicaWarning, unknown_name

Backend = Literal["auto", "gpu", "cpu"]
Precision = Literal["f32", "f64"]


def check_threads(threads: int | None) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}, and must be at least 1")


def _present(native: _native.Dataset | None, part: str) -> Dataset:
    if native is None:
        raise InputError(f"the case has no {part}")
    return Dataset(native)


class Simulation:
    """Builds the case's mesh and finds its state at time zero. It writes no files; `study` does."""

    def __init__(
        self, case: Case, backend: Backend = "auto", precision: Precision = "f32", threads: int | None = None
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError(f"expected a tunica.Case, as from Case.load(path), and got {type(case).__name__}")
        check_threads(threads)
        self._native = _native.Simulation(case._native, backend, precision, threads)
        self._warned = 0
        self._warn()

    def _warn(self) -> None:
        for text in self.warnings()[self._warned :]:
            self._warned += 1
            warnings.warn(text, TunicaWarning, stacklevel=3)

    def step(self) -> None:
        """Takes one time step. Ctrl-C returns at once, and the step still ends whole in the background."""
        self._native.step()
        self._warn()

    def is_finished(self) -> bool:
        """Whether the case's end time, or its goal for the beat-to-beat change, has been reached."""
        return self._native.is_finished()

    def time(self) -> float:
        return self._native.time()

    def steps(self) -> int:
        return self._native.steps()

    def columns(self) -> list[str]:
        """The names that `value` knows: the columns of `probes.csv` after `time`."""
        return self._native.columns()

    def value(self, column: str) -> float:
        """The current value of a column such as `"axis.p"` or `"outlet.flow"`."""
        value = self._native.value(column)
        if value is None:
            raise unknown_name("column", column, self.columns())
        return value

    def results(self) -> dict[str, float]:
        """The last beat's results, such as `"lesion.ratio"` or `"sac.tawss"`; without beats, those of the last step."""
        return self._native.results()

    def mass_error(self) -> float | None:
        """As in `summary.json`, so far. `None` if no boundary lets flow through."""
        return self._native.mass_error()

    def section_error(self) -> float | None:
        """The most that a part of the lumen between cuts has gained or lost, as a share of the largest inflow."""
        return self._native.section_error()

    def time_error(self) -> float | None:
        """Roughly the share by which the size of the steps puts pressure drops and mean wall shear off."""
        return self._native.time_error()

    def notes(self) -> list[str]:
        """What the command line would have printed while it read the case."""
        return self._native.notes()

    def warnings(self) -> list[str]:
        """Every warning so far. Each is also issued once as a `TunicaWarning`."""
        return self._native.warnings()

    def fluid(self) -> Dataset:
        return _present(self._native.fluid(), "fluid")

    def solid(self) -> Dataset:
        return _present(self._native.solid(), "solid")

    def wall(self) -> Dataset:
        """The surface that the fluid sticks to, with the wall shear stress."""
        return _present(self._native.wall(), "wall")
