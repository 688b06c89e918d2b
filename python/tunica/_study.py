"""Many cases, on Dask's `distributed`."""

from __future__ import annotations

import contextlib
import math
import os
import re
import time
import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._case import Case, as_case
from ._errors import InputError, TunicaWarning
from ._results import Results
from ._simulation import Backend, Precision, check_threads

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from ._job import Job

# Without a client and a GPU, each case gets at least this many of the cores.
CORES_PER_CASE = 4
LOOK_SECONDS = 2.0
# After so long without any worker, a study says so.
ALONE_SECONDS = 5.0
# A case whose worker ends is given to another, unless it has gained nothing so many times in a row.
MOST_IDLE_TRIES = 3
OF_SUMMARY = (
    "cells", "steps", "time", "mass_error", "courant", "backend", "stepping_seconds", "section_error", "time_error"
)


def _check_names(names: list[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if not isinstance(name, str) or re.search(r'^$|^\.|[. ]$|[<>:"/\\|?*\x00-\x1f]', name):
            raise InputError(f"the case name {name!r} cannot name a folder")
        if name.casefold() in seen:
            raise InputError(f"two cases are called {name!r}, but for letter case; some systems give them one folder")
        seen.add(name.casefold())


@contextlib.contextmanager
def _local_client(gpus: int, threads: int | None) -> Iterator[Client]:
    """Threads are enough, since each case gets a process; so a script needs no `__main__` guard."""
    from distributed import Client, LocalCluster

    from ._worker import own_cores

    slots = gpus or max(1, own_cores() // (threads or CORES_PER_CASE))
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=slots,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _share_done(job: Job) -> float:
    """From the last whole row of `steps.csv`."""
    try:
        with open(Path(job.folder, "steps.csv"), "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 512))
            reached = float(file.read().split(b"\n")[-2].split(b",")[0])
        return min(1.0, reached / float(Results(job.folder).summary["end_time"]))
    except (OSError, ValueError, LookupError, ZeroDivisionError):
        return 0.0


def _perform_all(client: Client, jobs: Mapping[str, Job], progress: bool, is_local: bool) -> dict[str, str | None]:
    """Returns each case's error."""
    from distributed import KilledWorker
    from tqdm.auto import tqdm

    from ._worker import INTERRUPTED, perform

    pending = {name: client.submit(perform, job, len(jobs), pure=False) for name, job in jobs.items()}
    errors: dict[str, str | None] = {}
    # For each case, the share that it had done when each try ended.
    reached: dict[str, list[float]] = {name: [] for name in jobs}
    alone_since = time.monotonic()
    layout = "{percentage:3.0f}% |{bar}| {desc} [{elapsed}<{remaining}]"
    with tqdm(total=len(jobs), bar_format=layout, disable=not progress) as bar:
        try:
            while pending:
                deadline = time.monotonic() + LOOK_SECONDS
                while time.monotonic() < deadline and not any(future.done() for future in pending.values()):
                    time.sleep(LOOK_SECONDS / 20)
                for name in [name for name, future in pending.items() if future.done()]:
                    try:
                        error = pending.pop(name).result()
                    except KilledWorker:
                        error = f"{INTERRUPTED}: its workers died"
                    except Exception as cause:  # noqa: BLE001
                        error = f"{type(cause).__name__}: {cause}"
                    reached[name].append(_share_done(jobs[name]))
                    may_gain = reached[name].count(reached[name][-1]) <= MOST_IDLE_TRIES
                    if error and error.startswith(INTERRUPTED) and may_gain and not is_local:
                        pending[name] = client.submit(perform, jobs[name], len(jobs), pure=False)
                    else:
                        errors[name] = error
                if not pending or client.nthreads():
                    alone_since = time.monotonic()
                elif time.monotonic() - alone_since > ALONE_SECONDS:
                    alone_since = math.inf
                    text = f"the study has no workers, and {len(pending)} of its cases wait for one"
                    warnings.warn(text, TunicaWarning, stacklevel=3)
                failed = sum(error is not None for error in errors.values())
                bar.n = len(errors) + sum(_share_done(jobs[name]) for name in pending)
                bar.set_description_str(f"{len(errors)} of {len(jobs)} cases done, {failed} failed")
        finally:
            client.cancel(list(pending.values()))
    return errors


def _row(folder: Path, error: str | None) -> dict[str, Any]:
    row: dict[str, Any] = {"status": "failed", "error": error, "warnings": [], "folder": str(folder)}
    if error is None:
        try:
            results = Results(folder)
            row |= {name: results.summary.get(name) for name in OF_SUMMARY} | results.outcome()
            row |= {"status": results.status, "warnings": results.warnings}
        except InputError as cause:
            row["error"] = str(cause)
    else:
        with contextlib.suppress(InputError):
            row["warnings"] = Results(folder).warnings
    return row


def study(
    cases: Mapping[str, Case | str | PathLike[str]],
    out: str | PathLike[str] = "results/study",
    client: Client | None = None,
    *,
    backend: Backend = "auto",
    precision: Precision = "f32",
    threads: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Runs each case into `out/NAME`, and returns a row for each, indexed by name.

    Without a `client` it runs on this machine. A case that fails gets its `error`, and stops no other. A second call
    goes on from the checkpoints, and leaves finished cases alone. `threads` is per case; by default the cases that
    run on one machine share its cores.
    """
    import pandas as pd

    from ._job import Job

    if not isinstance(cases, Mapping):
        raise TypeError(f"expected a mapping from names to cases, and got {type(cases).__name__}")
    _check_names(list(cases))
    check_threads(threads)
    _native.check_options(backend, precision)
    out = Path(out).absolute()
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise InputError(f"cannot use {out} for the results: {cause}") from cause
    errors: dict[str, str | None] = {}
    jobs: dict[str, Job] = {}
    for name, case in cases.items():
        try:
            job = Job(str(out / name), as_case(case).resolved(), backend, precision, threads)
        except InputError as cause:
            errors[name] = str(cause)
            continue
        if not job.is_finished():
            jobs[name] = job
    if jobs:
        with contextlib.ExitStack() as stack:
            is_local = client is None
            if client is None:
                client = stack.enter_context(_local_client(len(_native.gpus(backend, precision)), threads))
            errors |= _perform_all(client, jobs, progress, is_local)
    rows = [_row(out / name, errors.get(name)) for name in cases]
    return pd.DataFrame(rows, index=pd.Index(list(cases), name="name"))
