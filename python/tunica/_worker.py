"""The task that a study gives to a Dask worker."""

from __future__ import annotations

import dataclasses
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from dask.system import CPU_COUNT
from distributed import get_client, get_worker
from distributed.comm.addressing import get_address_host
from distributed.core import Status
from filelock import FileLock

from ._job import LOG, Job

LOOK_SECONDS = 0.5
INTERRUPTED = "interrupted"


def own_cores() -> int:
    """Slurm does not always bind a job to the cores that it gave."""
    given = os.environ.get("SLURM_CPUS_PER_TASK", os.environ.get("SLURM_CPUS_ON_NODE", ""))
    return min(int(CPU_COUNT), int(given)) if given.isdecimal() else int(CPU_COUNT)


def _share_of_cores(cases: int) -> int:
    """The cores that this worker may use, over the cases that can run on its machine at once."""
    if "SLURM_JOB_ID" in os.environ:
        return max(1, own_cores() // min(int(get_worker().state.nthreads), cases))
    host = get_address_host(get_worker().address)
    slots = sum(count for address, count in get_client().nthreads().items() if get_address_host(address) == host)
    return max(1, own_cores() // max(1, min(int(slots), cases)))


def perform(job: Job, cases: int) -> str | None:
    """Returns the error, if the case did not finish."""
    folder = Path(job.folder)
    if not folder.parent.is_dir():
        return f"the worker cannot see {folder.parent}; a study needs a shared file system"
    folder.mkdir(exist_ok=True)
    with open(folder / LOG, "ab") as log, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        start, tether = log.tell(), FileLock(Path(scratch, "tether"))
        job = dataclasses.replace(job, threads=job.threads or _share_of_cores(cases), tether=tether.lock_file)
        command = [sys.executable, "-c", "from tunica._job import main; main()"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, cwd=folder) as child, tether:
            assert child.stdin is not None
            child.stdin.write(json.dumps(dataclasses.asdict(job)).encode() + b"\n")
            child.stdin.flush()
            worker = get_worker()
            while child.poll() is None and worker.status not in (Status.closing, Status.closed):
                try:
                    child.wait(LOOK_SECONDS)
                except subprocess.TimeoutExpired:
                    continue
    if child.returncode == 0:
        return None
    messages = "\n" + (folder / LOG).read_bytes()[start:].decode(errors="replace")
    _, found, error = messages.rpartition("\nerror: ")
    if not found and child.returncode in (1, -signal.SIGTERM):
        return INTERRUPTED
    return error.strip() if found else f"the run ended with status {child.returncode}; see {folder / LOG}"
