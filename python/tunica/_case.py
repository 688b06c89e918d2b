"""A case file."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from . import _native


def _from_source(text: str, path: Path) -> Case:
    return Case(_native.Case(text, path))


class Case:
    """A parsed case. Its mesh is built and its meaning checked when it is run. Make one by `load` or `parse`."""

    def __init__(self, native: _native.Case) -> None:
        # With an absolute path, it keeps its files when the working directory changes.
        self._native = _native.Case(*native.source())

    @staticmethod
    def load(path: str | PathLike[str]) -> Case:
        """Reads a case file. Paths in it are relative to its folder."""
        return Case(_native.Case.load(path))

    @staticmethod
    def parse(text: str) -> Case:
        """Parses the text of a case file. Paths in it are relative to the working directory."""
        return _from_source(text, Path("case"))

    def set(self, assignment: str) -> None:
        """Overrides a value as `--set` does, such as `"time.step=0.5 ms"`. On an error the case stays as it was."""
        self._native.set(assignment)

    def copy(self, *assignments: str) -> Case:
        """Another case, with these overrides."""
        other = Case(self._native)
        for assignment in assignments:
            other.set(assignment)
        return other

    def resolved(self) -> str:
        """With every default filled in and every quantity in SI, as a case file that runs from any folder."""
        return self._native.resolved()

    def __reduce__(self) -> tuple[Callable[[str, Path], Case], tuple[str, Path]]:
        return _from_source, self._native.source()

    def __repr__(self) -> str:
        return f"<tunica.Case from {self._native.source()[1]}>"


def as_case(case: Case | str | PathLike[str]) -> Case:
    return case if isinstance(case, Case) else Case.load(case)
