"""Grids of runs, on local processes and under MPI."""

import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._cli.executors import local_executor
from qttparquet._cli.grid import Point
from qttparquet._cli.sweep_table import kept_current
from qttparquet._support.workers import default_threads
from tests.oracles.distance import distance

RUN = """
[model]
U = 1
beta = 2
[bath]
kind = "wide"
gamma = 1
[solver]
R = 3
engine = "cross"
[sweep]
model.U = [-0.5, 1.0]
"""
PROGRAMS = Path(sys.executable).parent
GRID = ["sweep", "run.toml", "--over", "bath.gamma=1,2.5"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, all_cores):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN)


def summary(folder):
    with Path(folder, "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def results(folder):
    return [
        {key: x for key, x in row.items() if key not in ("seconds", "threads")}
        for row in summary(folder)
    ]


def test_a_sweep_under_mpi_equals_the_local_one():
    assert main([*GRID, "-o", "local"]) == 0
    rows = summary("local")
    assert [(row["model.U"], row["bath.gamma"]) for row in rows] == [
        ("-0.5", "1"),
        ("-0.5", "2.5"),
        ("1", "1"),
        ("1", "2.5"),
    ]
    expected = qp.solve(qp.AndersonImpurity(-0.5, 2, qp.WideBand(2.5)), R=3, engine="cross")
    assert distance(qp.load(Path("local", rows[1]["file"])), expected) == 0
    assert float(rows[1]["Im_Sigma_0"]) == expected.sigma(0).imag

    cores = len(os.sched_getaffinity(0))
    for folder, launcher in [("plain", []), ("futures", ["-m", "mpi4py.futures"])]:
        command = [PROGRAMS / "mpiexec", "-n", "3", sys.executable, *launcher, "-m", "qttparquet"]
        subprocess.run([*command, *GRID, "-o", folder], check=True, timeout=300)
        assert results(folder) == results("local")
        assert {int(row["threads"]) for row in summary(folder)} == {max(1, cores // 2)}


def test_failures_are_reported_and_finished_points_skipped(capsys):
    arguments = ["sweep", "run.toml", "--over=model.U=1", "--over=solver.max_iterations=1,99"]
    assert main([*arguments, "--over=solver.engine=dense,=2+3"]) == 1
    rows = summary("run-sweep")
    assert [row["status"] for row in rows] == ["failed", "invalid", "converged", "invalid"]
    assert "max_iterations = 1" in rows[0]["message"]
    assert rows[1]["solver.engine"] == "'=2+3"
    assert "unknown engine '=2+3'" in capsys.readouterr().err

    finished = Path("run-sweep", rows[2]["file"])
    stamp = finished.stat().st_mtime_ns
    again = ["sweep", "run.toml", "--over=solver.engine=dense", "--over=solver.max_iterations=99"]
    assert main([*again, "--over=model.U=1.0,2"]) == 0
    assert main([*again, "--over=model.U=1", "--set=model.beta=3"]) == 1
    assert "another problem: beta is 2.0 there" in summary("run-sweep")[0]["message"]
    assert finished.stat().st_mtime_ns == stamp


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ("model.bta=1,2", "did you mean 'beta'"),
        ("model.U", "must have the form"),
        ("model.U=[]", "needs a list"),
    ],
)
def test_a_bad_grid_is_refused_at_once(capsys, over, message):
    assert main(["sweep", "run.toml", "--over", over]) == 2
    assert message in capsys.readouterr().err
    assert not Path("run-sweep").exists()


def test_force_starts_anew_from_the_checkpoint_of_another_problem():
    arguments = ["sweep", "run.toml", "--over=model.U=1"]
    assert main([*arguments, "--set=solver.max_iterations=1"]) == 1
    assert main([*arguments, "--set=model.beta=3"]) == 1
    assert "checkpoint of another problem" in summary("run-sweep")[0]["message"]
    assert main([*arguments, "--set=model.beta=3", "--force"]) == 0
    assert qp.load("run-sweep/model.U=1.h5").model.beta == 3


def test_a_task_of_a_job_step_may_run_its_own_sweep():
    command = [sys.executable, "-m", "qttparquet", "sweep", "run.toml"]
    options = {"env": os.environ | {"SLURM_STEP_NUM_TASKS": "4"}, "capture_output": True}
    assert b"--no-mpi" in subprocess.run(command, **options).stderr
    subprocess.run([*command, "--no-mpi"], check=True, **options)
    assert [row["status"] for row in summary("run-sweep")] == ["converged"] * 2


def process_id(threads):
    return os.getpid()


def test_one_process_takes_point_after_point():
    with local_executor(1) as execute:
        positions, processes = zip(*execute([process_id] * 5), strict=True)
    assert positions == (0, 1, 2, 3, 4)
    assert len({*processes} - {os.getpid()}) == 1


def test_the_summary_follows_a_sweep_that_goes_on():
    rows = [{"status": "pending"}]
    with kept_current(Path("summary.csv"), [Point({"model.U": 1})], rows):
        rows[0] = {"status": "failed"}
        deadline = time.monotonic() + 60
        while summary(".")[0]["status"] != "failed":
            assert time.monotonic() < deadline
            time.sleep(0.05)


def busy_sweep():
    """A sweep and its worker, once that is in the middle of a long point."""
    command = [sys.executable, "-m", "qttparquet", "sweep", "run.toml", "-j1", "--over=model.U=1"]
    options = ["--over=solver.R=30,3", "--set=solver.tol=1e-6", "--set=solver.engine=cross-alone"]
    process = subprocess.Popen([*command, *options])
    while not list(Path().glob("run-sweep/*.checkpoint.h5")):
        assert process.poll() is None
        time.sleep(0.05)
    children = psutil.Process(process.pid).children()
    return process, next(child for child in children if "spawn_main" in " ".join(child.cmdline()))


def test_a_point_whose_process_dies_does_not_stop_the_rest():
    process, worker = busy_sweep()
    worker.kill()
    assert process.wait(100) == 1
    assert [row["status"] for row in summary("run-sweep")] == ["failed", "converged"]


def test_a_terminated_sweep_leaves_no_worker_behind():
    process, worker = busy_sweep()
    process.send_signal(signal.SIGTERM)
    assert process.wait(100) == 143
    assert not worker.is_running()


def test_threads_respect_affinity_and_omp_num_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {2, 3, 7})
    assert default_threads() == 3
    monkeypatch.setenv("OMP_NUM_THREADS", "2,1")
    assert default_threads() == 2


def test_a_killed_sweep_leaves_no_worker_behind():
    process, worker = busy_sweep()
    process.kill()
    process.wait()
    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_a_refused_rerun_keeps_the_numbers():
    arguments = ["sweep", "run.toml", "-qj1", "--over=solver.engine=dense"]
    assert main(arguments) == 0
    before = results("run-sweep")
    assert main([*arguments, "--set=solver.tol=1e-5"]) == 1
    for old, new in zip(before, results("run-sweep"), strict=True):
        assert "tol is 0.0001 there" in new["message"]
        assert new == old | {"status": "failed", "message": new["message"]}
    assert main(arguments) == 0
    assert results("run-sweep") == before
