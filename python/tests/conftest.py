import subprocess
import sys
from pathlib import Path

import pytest
import tunica

ROOT = Path(__file__).parents[2]
PIPE = """(
    mesh: Tube(length: "2 cm", radius: "2 mm", cells: (around: 8, radial: 2, along: 4)),
    fluid: (density: 1000, rheology: Newtonian(viscosity: "40 mPa s")),
    boundaries: {"inlet": Inflow(flow: Constant("1 mL/s")), "outlet": Pressure(value: Constant(0)), "wall": NoSlip},
    time: (step: "4 ms", end: "0.1 s"),
    probes: {"=axis": (0.01, 0, 0)},
)"""


@pytest.fixture
def pipe():
    return tunica.Case.parse(PIPE)


@pytest.fixture
def artery():
    """A tiny prestressed artery with beats of 8 ms."""
    return tunica.Case.load(ROOT / "tests/data/checkpoint_v1/case.ron")


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command():
    def run(*words):
        words = [sys.executable, "-m", "tunica", *map(str, words)]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def plain_run(command, tmp_path):
    def run(case, *flags):
        (tmp_path / "plain.ron").write_text(case.resolved())
        done = command(
            "run", tmp_path / "plain.ron", "--out", tmp_path / "plain", "--overwrite", "--threads", 1, *flags
        )
        assert done.returncode == 0, done.stderr
        return tunica.Results(tmp_path / "plain")

    return run
