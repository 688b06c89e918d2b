"""One case of a study, in a process of its own: a crash there spares the worker, and the worker's death stops it."""

from __future__ import annotations

import contextlib
import getpass
import json
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from . import _native
from .__main__ import prepare
from ._errors import InputError
from ._results import Results

LOG = "log.txt"
WAIT_SECONDS = 0.2


@dataclass(frozen=True)
class Job:
    folder: str
    # The resolved case.
    text: str
    backend: str
    precision: str
    threads: int | None
    # The worker holds this lock for as long as it wants the case to run.
    tether: str = ""

    def is_finished(self) -> bool:
        """Whether this very case, with the files that it reads now, has run to its end in the folder."""
        try:
            is_same = Path(self.folder, "resolved.ron").read_text(encoding="utf-8") == self.text
            summary = Results(self.folder).summary
            is_done = is_same and summary.get("status") == "finished"
            return is_done and summary.get("inputs") == _native.Case(self.text, "case").input_checksums()
        except (OSError, InputError):
            return False


@contextlib.contextmanager
def _free_gpu(identities: list[str]) -> Iterator[None]:
    """Waits for a GPU that no other case on this machine has. The system frees the lock of a killed process."""
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "anyone"
    names = [re.sub(r"\W", "_", f"tunica {user} gpu {identity}") for identity in identities]
    locks = {number: FileLock(Path(tempfile.gettempdir(), f"{name}.lock")) for number, name in enumerate(names)}
    chosen = os.environ.get("TUNICA_GPU")
    locks = {number: lock for number, lock in locks.items() if chosen in (None, str(number))}
    while locks:
        for number, lock in locks.items():
            with contextlib.suppress(Timeout), lock.acquire(blocking=False):
                os.environ["TUNICA_GPU"] = str(number)
                yield
                return
        time.sleep(WAIT_SECONDS)
    yield


def _stop_with_worker(tether: str) -> None:
    """Has the run write its checkpoint, and end. On Windows a signal would kill it, and a wait on a pipe hang it."""
    with FileLock(tether).acquire(poll_interval=WAIT_SECONDS):
        _native.stop()


def _run(job: Job) -> int:
    folder = Path(job.folder)
    # A run whose worker was killed may still be writing its checkpoint.
    with FileLock(folder / ".study.lock"):
        if job.is_finished():
            return 0
        # The report takes its title from the file's name.
        case = folder / "input" / f"{folder.name}.ron"
        case.parent.mkdir(exist_ok=True)
        case.write_text(job.text, encoding="utf-8")
        with _free_gpu(_native.gpus(job.backend, job.precision)):
            words = ["tunica", "run", str(case), "--out", job.folder, "--backend", job.backend]
            words += ["--precision", job.precision] + (["--threads", str(job.threads)] if job.threads else [])
            # Without a checkpoint and rows there is nothing to lose, and `--resume` starts from the beginning.
            return _native.command(words + (["--resume"] if (folder / "resolved.ron").exists() else []))


def main() -> None:
    prepare()
    job = Job(**json.loads(sys.stdin.buffer.readline()))
    threading.Thread(target=_stop_with_worker, args=(job.tether,), daemon=True).start()
    sys.exit(_run(job))
