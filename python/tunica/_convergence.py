"""How far results depend on the mesh and the step, by Celik and others, J. Fluids Eng. 130 (2008) 078001."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Literal

from . import _native
from ._case import Case, as_case
from ._errors import InputError, TunicaError
from ._results import Results
from ._simulation import Backend, Precision
from ._study import study

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

Refined = Literal["mesh", "step"]

NOT_RESULTS = ("beat", "beat_mass_error", "change")


@dataclasses.dataclass(frozen=True)
class Estimate:
    """`change` and `gci` are shares of the finest value."""

    change: float
    trend: Literal["monotone", "oscillating", "diverging", "unchanged", "unknown"]
    order: float = math.nan
    extrapolated: float = math.nan
    gci: float = math.nan


def estimate(sizes: Sequence[float], values: Sequence[float]) -> Estimate:
    """From two or three levels, coarsest first."""
    return Estimate(*_native.estimate(list(sizes), list(values)))


def convergence(
    case: Case | str | PathLike[str],
    out: str | PathLike[str] = "results/convergence",
    client: Client | None = None,
    *,
    refine: Sequence[Refined] = ("mesh", "step"),
    levels: Literal[2, 3] = 3,
    mesh_ratio: float = 1.5,
    step_ratio: float = 2.0,
    backend: Backend = "auto",
    precision: Precision = "f32",
    threads: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Runs the case as it is, on finer meshes and with shorter steps, as one `study`.

    Returns a row for each of `mesh` and `step` and each of `Results.outcome`: the values, the last `change`, the
    `trend`, the observed `order`, the `extrapolated` value and the grid convergence index `gci`.
    """
    import pandas as pd

    kinds = [refine] if isinstance(refine, str) else list(refine)
    if not kinds or not set(kinds) <= {"mesh", "step"}:
        raise InputError(f'refine is {refine!r}, and must hold "mesh", "step" or both')
    if levels not in (2, 3):
        raise InputError(f"levels is {levels!r}, and must be 2 or 3")
    if not (1.2 <= mesh_ratio <= 4 and 1.2 <= step_ratio <= 10):
        raise InputError("mesh_ratio must be from 1.2 to 4, and step_ratio from 1.2 to 10")
    base = as_case(case)
    cases = {"base": base}
    for level in range(1, levels):
        if "mesh" in kinds:
            cases[f"mesh_{level}"] = Case(base._native.with_finer_mesh(mesh_ratio, level))
        if "step" in kinds:
            cases[f"step_{level}"] = Case(base._native.with_finer_step(step_ratio**level))
    runs = study(cases, out, client, backend=backend, precision=precision, threads=threads, progress=progress)
    errors = [f"{name}: {error}" for name, error in runs["error"].dropna().items()]
    if errors:
        raise TunicaError("\n".join([f"not every run finished; the others are kept in {out}", *errors]))

    rows = []
    for kind in kinds:
        results = [Results(runs["folder"][name]) for name in ["base", *(f"{kind}_{k}" for k in range(1, levels))]]
        if kind == "step":
            sizes = [step_ratio**-level for level in range(levels)]
        else:
            sizes = [result.summary["cells"] ** (-1 / 3) for result in results]
        if any(coarse <= fine for coarse, fine in itertools.pairwise(sizes)):
            raise InputError("the finer meshes have no more cells; raise mesh_ratio")
        outcomes = [result.outcome() for result in results]
        for name in outcomes[0]:
            if name not in NOT_RESULTS and all(name in outcome for outcome in outcomes):
                values = [outcome[name] for outcome in outcomes]
                by_level = dict(zip(["base", "finer", "finest"], values))
                rows.append({"refined": kind, "result": name} | by_level | dataclasses.asdict(estimate(sizes, values)))
    if not rows:
        raise InputError("the case records nothing to compare; give it probes")
    return pd.DataFrame(rows).set_index(["refined", "result"])
