import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import tunica
from distributed import Client, LocalCluster
from tunica._convergence import estimate


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def rows_in(folder):
    path = folder / "steps.csv"
    return path.read_text().count("\n") if path.exists() else 0


def test_a_failure_stops_no_other_case_and_a_second_call_runs_only_what_is_left(artery, pipe, tmp_path):
    cases = {"artery": artery, "bad": pipe.copy("fluid.density=-1"), "lost": tmp_path / "none.ron", "pipe": pipe}
    table = tunica.study(cases, tmp_path, backend="cpu")
    assert list(table["status"]) == ["finished", "failed", "failed", "finished"]
    assert "fluid.density" in table["error"]["bad"] and "cannot read" in table["error"]["lost"]
    assert table["tawss"]["artery"] == tunica.Results(tmp_path / "artery").beats["tawss"].iloc[-1]
    assert table["outlet.flow"]["pipe"] == pytest.approx(1e-6, rel=1e-3)

    written = (tmp_path / "artery/summary.json").stat().st_mtime_ns
    table = tunica.study(cases | {"bad": pipe, "pipe": pipe.copy("time.end=0.2")}, tmp_path, backend="cpu")
    assert list(table["status"]) == ["finished", "finished", "failed", "finished"] and table["steps"]["pipe"] == 50
    assert (tmp_path / "artery/summary.json").stat().st_mtime_ns == written
    assert "resuming after step 25" in (tmp_path / "pipe/log.txt").read_text()

    changed = tunica.study({"pipe": pipe.copy("fluid.density=900")}, tmp_path, backend="cpu")
    assert "cannot resume" in changed["error"]["pipe"] and rows_in(tmp_path / "pipe") == 51


@pytest.mark.parametrize("names", [["../up"], ["a", "A"], [""], [3]])
def test_names_must_make_folders_of_their_own(pipe, tmp_path, names):
    with pytest.raises(tunica.InputError):
        tunica.study(dict.fromkeys(names, pipe), tmp_path)


@pytest.mark.parametrize("with_its_run", [False, True])
def test_a_killed_worker_changes_no_number(artery, client, plain_run, tmp_path, with_its_run):
    slow = artery.copy("time.end=2 s", "output=(every: 1, checkpoint_every: 0.1)", "time.period=0.4")
    cases = {"soft": slow, "dense": slow.copy("fluid.density=1100")}
    with ThreadPoolExecutor() as pool:
        table = pool.submit(tunica.study, cases, tmp_path, client, backend="cpu")
        while rows_in(tmp_path / "soft") < 120 and not table.done():
            time.sleep(0.01)
        workers = [psutil.Process(nanny.pid) for nanny in client.cluster.workers.values()]
        run = next(run for worker in workers for run in worker.children() if run.cwd().endswith("soft"))
        for process in [run.parent(), run][: 1 + with_its_run]:
            process.kill()
        assert list(table.result()["status"]) == ["finished"] * 2
    assert "resuming after step" in (tmp_path / "soft/log.txt").read_text()
    for name, case in cases.items():
        plain, studied = plain_run(case, "--backend", "cpu"), tunica.Results(tmp_path / name)
        assert studied.probes.equals(plain.probes) and studied.beats.equals(plain.beats)


def test_a_gpu_gets_one_case_at_a_time(pipe, client, tmp_path):
    if len(tunica._native.gpus("gpu", "f32")) != 1:
        pytest.skip("needs exactly one adapter")
    assert list(tunica.study({"a": pipe, "b": pipe}, tmp_path, client, backend="gpu")["backend"]) == ["gpu"] * 2
    # The lock is made as a run begins, and the report as it ends.
    first, second = sorted(
        [(tmp_path / name / file).stat().st_mtime for file in (".lock", "report.html")] for name in "ab"
    )
    assert first[1] <= second[0]


def test_the_index_is_that_of_celiks_worked_example():
    found = estimate([cells**-0.5 for cells in (4500, 8000, 18000)], [5.863, 5.972, 6.063])
    assert found.trend == "monotone" and found.order == pytest.approx(1.53, abs=0.01)
    assert (found.extrapolated, found.gci) == pytest.approx((6.1685, 0.022), abs=5e-4)


def test_other_trends_are_named():
    assert estimate([4, 2, 1], [1.0, 1.1, 1.4]).trend == "diverging"
    assert math.isnan(estimate([4, 2, 1], [1.0, 1.4, 1.3]).extrapolated)
    assert estimate([4, 2, 1], [0.0, 0.0, 0.0]).gci == 0
    assert estimate([2, 1], [1.1, 1.0]).gci == pytest.approx(0.3)


def test_the_index_covers_poiseuilles_exact_pressure(pipe, tmp_path):
    table = tunica.convergence(pipe.copy("time=(step: 0.001, end: 0.12)"), tmp_path, mesh_ratio=2, backend="cpu")
    exact, row = 8 * 0.04 * 0.01 * 1e-6 / (math.pi * 0.002**4), table.loc[("mesh", "=axis.p")]
    error = abs(row["finest"] - exact)
    assert row["trend"] == "monotone" and 0.2 * row["gci"] < error / exact < row["gci"]
    assert row["order"] == pytest.approx(2, abs=0.5)
    assert abs(table.loc[("step", "=axis.p"), "change"]) < abs(row["change"])


def test_a_finished_case_whose_file_has_changed_is_not_handed_back(pipe, tmp_path):
    table = tmp_path / "flow.csv"
    case = pipe.copy(
        f'boundaries.inlet.flow=Table(file: "{table.as_posix()}", unit: "mL/s")',
        'drops={"all": (from: "inlet", to: "outlet")}',
    )
    rows = []
    for text in ["0,1\n0.02,2\n0.04,1\n", "0,1\r\n0.02,2.0\r\n0.04,1\r\n", "0,1\n0.02,3\n0.04,1\n"]:
        table.write_bytes(text.encode())
        rows.append(tunica.study({"pipe": case}, tmp_path / "out", backend="cpu").loc["pipe"])
    assert rows[0]["all.mean_drop"] == rows[1]["all.mean_drop"] > 0
    assert "the content of a waveform" in rows[2]["error"] and "all.mean_drop" not in rows[2]
    along = tunica.Results(tmp_path / "out/pipe").centreline
    assert set(along["end"]) == {"outlet"} and along["pressure"].is_monotonic_decreasing


def test_a_study_says_when_it_has_no_workers(pipe, tmp_path):
    options = {"n_workers": 0, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client, warnings.catch_warnings():
        warnings.simplefilter("error", tunica.TunicaWarning)
        with pytest.raises(tunica.TunicaWarning, match="no workers"):
            tunica.study({"pipe": pipe}, tmp_path, client, backend="cpu")
