"""A run's folder."""

from __future__ import annotations

import io
import json
from collections import defaultdict
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from xml.etree import ElementTree

from ._errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd
    import pyvista

Series = Literal[
    "fluid", "solid", "wall",
    "fluid_beats", "solid_beats", "wall_beats",
    "fluid_systoles", "solid_systoles", "wall_systoles",
]


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as cause:
        raise InputError(f"cannot read {path}: {cause}") from cause


def _table(path: Path, names: str | None = None) -> pd.DataFrame:
    """All columns hold numbers, but for that of `names`."""
    import pandas as pd

    text = _read(path)
    try:
        # A last row that is still being written is left out.
        whole_rows = io.StringIO(text[: text.rfind("\n") + 1])
        types: dict[str, Any] = defaultdict(lambda: float)
        types.update({names: str} if names else {})
        table = pd.read_csv(whole_rows, dtype=types)
    except ValueError as cause:
        raise InputError(f"{path}: {cause}") from cause
    # The apostrophe only keeps spreadsheets from running a name.
    return table.rename(columns=lambda name: name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name)


class Results:
    """The files of a run, finished or not. Each is read when it is first asked for."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        if not any((self.folder / name).is_file() for name in ("summary.json", "probes.csv")):
            raise InputError(f"{folder}: there are no results here: summary.json is missing")

    @cached_property
    def summary(self) -> dict[str, Any]:
        path = self.folder / "summary.json"
        text = _read(path)
        try:
            return dict(json.loads(text))
        except (ValueError, TypeError) as cause:
            raise InputError(f"{path}: {cause}") from cause

    @property
    def status(self) -> str:
        """`finished`, `stopped`, `failed`, or `running`, which a killed run also keeps."""
        return str(self.summary.get("status", "running"))

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", []))

    @cached_property
    def probes(self) -> pd.DataFrame:
        """A row for each step: `time`, and the probes, boundaries, forces and sections."""
        return _table(self.folder / "probes.csv")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """A row for each step: its size and iterations."""
        return _table(self.folder / "steps.csv")

    @cached_property
    def beats(self) -> pd.DataFrame:
        """A row for each finished beat; empty if the case has no period."""
        import pandas as pd

        path = self.folder / "beats.csv"
        return _table(path) if path.exists() else pd.DataFrame()

    @cached_property
    def centreline(self) -> pd.DataFrame:
        """Mean pressure, flow, area and FFR on the way from the inlet to each `end`; empty until a beat has ended."""
        import pandas as pd

        path = self.folder / "centreline.csv"
        return _table(path, "end") if path.exists() else pd.DataFrame()

    def outcome(self) -> dict[str, float]:
        """The last beat's row, with the mean, least and greatest of each probe, force and section over that beat.

        If no beat has ended, the last step's values, with their least and greatest over the run.
        """
        probes = self.probes
        if probes.empty:
            return {}
        values: dict[str, float] = {}
        if self.beats.empty:
            values |= {str(name): float(value) for name, value in probes.iloc[-1].drop("time").items()}
        else:
            last = self.beats.iloc[-1].drop("time").rename({"mass_error": "beat_mass_error"})
            values |= {str(name): float(value) for name, value in last.items()}
            start, end = [0.0, *self.beats["time"]][-2:]
            inside = probes["time"].between(start * (1 + 1e-9), end * (1 + 1e-9), inclusive="right")
            boundaries = self.summary.get("boundaries", [])
            covered = [f"{name}.{suffix}" for name in boundaries for suffix in ("flow", "pressure")]
            sizes = probes["time"].diff().fillna(probes["time"])[inside]
            probes = probes[inside].drop(columns=covered, errors="ignore")
            for name in probes.columns.drop("time"):
                values[f"{name}.mean"] = float((probes[name] * sizes).sum() / sizes.sum())
        for name in probes.columns.drop("time"):
            values[f"{name}.least"], values[f"{name}.greatest"] = float(probes[name].min()), float(probes[name].max())
        return values | dict(self.summary.get("results", {}))

    def frames(self, series: Series = "fluid") -> dict[float, Path]:
        """The `.vtu` files of a series, by time."""
        path = self.folder / f"{series}.pvd"
        if not path.exists():
            raise unknown_name("series", series, sorted(index.stem for index in self.folder.glob("*.pvd")))
        try:
            entries = ElementTree.fromstring(_read(path)).iter("DataSet")
        except ElementTree.ParseError as cause:
            raise InputError(f"{path}: {cause}") from cause
        return {float(entry.attrib["timestep"]): self.folder / entry.attrib["file"] for entry in entries}

    def to_pyvista(self, series: Series = "fluid", time: float | None = None) -> pyvista.UnstructuredGrid:
        """Reads the one file of a series that is nearest to `time`, or the last."""
        import pyvista

        frames = self.frames(series)
        wanted = max(frames) if time is None else time
        return pyvista.read(frames[min(frames, key=lambda saved: abs(saved - wanted))])

    def __repr__(self) -> str:
        return f"<tunica.Results in {self.folder}>"
