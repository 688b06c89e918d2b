import os
import pickle
import re
import signal
import sys
import threading
import time

import numpy as np
import pytest
import tunica


def finish(simulation):
    while not simulation.is_finished():
        simulation.step()
    return simulation


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_values_and_fields_are_those_of_the_command(artery, plain_run, backend):
    if backend == "gpu" and not tunica._native.gpus("gpu", "f32") and os.environ.get("CI") != "true":
        pytest.skip("no adapter")
    simulation, results = finish(tunica.Simulation(artery, backend=backend)), plain_run(artery, "--backend", backend)
    assert simulation.steps() == len(results.probes) == 10
    for column in simulation.columns():
        assert simulation.value(column) == pytest.approx(results.probes[column].iloc[-1], rel=1e-10, abs=0)
    assert simulation.mass_error() == results.summary["mass_error"]
    for series in ["fluid", "solid", "wall"]:
        live, stored = getattr(simulation, series)().to_pyvista(), results.to_pyvista(series)
        assert np.array_equal(live.cells, stored.cells) and np.array_equal(live.celltypes, stored.celltypes)
        assert np.array_equal(live.points, stored.points) and sorted(live.array_names) == sorted(stored.array_names)
        assert all(np.array_equal(live[name].astype("float32"), stored[name]) for name in stored.array_names)


def test_quadratic_cells_have_the_pipes_volume(pipe):
    fluid = tunica.Simulation(pipe.copy("numerics.degree=2"), backend="cpu").fluid()
    assert fluid.cells().shape[1] == 27 and fluid.point_field("velocity").shape == fluid.points().shape
    assert fluid.point_field("pressure").ndim == 1
    # VTK joins the nodes by straight lines, which makes the section a polygon of 16 sides.
    assert fluid.to_pyvista().volume == pytest.approx(8 * np.sin(np.pi / 8) * 0.002**2 * 0.02, rel=1e-3)


def test_bad_input_raises_the_commands_message(pipe, command, tmp_path):
    path = tmp_path / "bad.ron"
    path.write_text(pipe.resolved().replace('"outlet"', '"outlte"'))
    with pytest.raises(tunica.InputError) as caught:
        tunica.Simulation(tunica.Case.load(path))
    refused = command("run", path, "--out", tmp_path / "out")
    assert refused.returncode == 2 and f"error: {caught.value}" in refused.stderr

    before = pipe.resolved()
    simulation = tunica.Simulation(pipe, backend="cpu")
    for call, phrase in [
        (lambda: pipe.set("time.stpe=1"), "did you mean `step`"),
        (lambda: tunica.Case.load(tmp_path / "none.ron"), "cannot read"),
        (lambda: tunica.Simulation(pipe, backend="cuda"), "unknown backend"),
        (lambda: tunica.Simulation(pipe, threads=-1), "at least 1"),
        (lambda: simulation.value("inlet.flwo"), "did you mean `inlet.flow`"),
        (lambda: simulation.fluid().point_field("speed"), "velocity, pressure"),
        (simulation.solid, "no solid"),
        (lambda: tunica.Results(tmp_path), "no results"),
    ]:
        with pytest.raises(tunica.InputError, match=phrase):
            call()
    assert pipe.resolved() == before


@pytest.mark.filterwarnings("ignore::tunica.TunicaWarning")
def test_a_failed_step_is_a_numerical_error_and_keeps_the_state(artery):
    artery.set('boundaries.inlet=Inflow(flow: Formula(value: "(t > 0.005) * 0.1", period: 1))')
    artery.set("start=Rest")
    simulation = tunica.Simulation(artery, backend="cpu")
    with pytest.raises(tunica.NumericalError, match="step 3"):
        finish(simulation)
    assert simulation.steps() == 2 and np.isfinite(simulation.fluid().point_field("velocity")).all()


def test_warnings_are_issued(root):
    with pytest.warns(tunica.TunicaWarning, match="layer"):
        tunica.Simulation(tunica.Case.load(root / "cases/bifurcation.ron").copy("start=Rest"), backend="cpu")


def test_a_case_keeps_its_files_through_pickling_and_a_change_of_folder(root, tmp_path, monkeypatch):
    monkeypatch.chdir(root)
    case = tunica.Case.load("cases/bifurcation.ron")
    before = case.resolved()
    monkeypatch.chdir(tmp_path)
    assert pickle.loads(pickle.dumps(case)).resolved() == before


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_another_thread_runs_during_a_step_and_can_interrupt_it(root):
    simulation = tunica.Simulation(tunica.Case.load(root / "cases/pressure_pulse.ron"), backend="cpu", threads=1)

    def interrupt():
        while simulation.steps() < 3:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        finish(simulation)
    steps = simulation.steps()
    simulation.step()
    assert simulation.steps() == steps + 1 and not simulation.is_finished()


def test_results_of_the_first_release_and_of_a_running_run_load(root, pipe, plain_run):
    released = tunica.Results(root / "tests/data/checkpoint_v1")
    assert released.probes["time"][0] == 0.002 and np.isnan(released.beats["change"][0])
    results = plain_run(pipe)
    with open(results.folder / "probes.csv", "a") as file:
        file.write("0.104,1.5")
    assert len(results.probes["=axis.p"]) == 25 and results.beats.empty


def test_the_readmes_example_runs(root, monkeypatch):
    monkeypatch.chdir(root)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (root / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1], names)  # noqa: S102
    assert names["velocity"].shape[1] == 3 and names["pressure"] > 0
