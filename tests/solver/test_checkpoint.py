"""A run that was stopped, in whatever way, goes on from its last cycle."""

import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import qttparquet as qp
from qttparquet._solver.iteration import Iteration
from tests.marks import ENGINES_WITH_SLOW_SVD
from tests.oracles.distance import distance
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL

ARGUMENTS = [
    "solve",
    Path("examples/siam.toml").resolve(),
    "--set=solver.engine=cross",
    "--set=solver.R=4",
    "-o",
    "out.h5",
]
COMMAND = [sys.executable, "-m", "qttparquet", *ARGUMENTS]

# Stands in for a batch system: the process dies when half of its nth file is on the disk.
KILLED_WHILE_WRITING = """
import itertools, os, signal, sys
from qttparquet._cli import main
count, fatal = itertools.count(1), int(sys.argv[1])
def fsync(file):
    if next(count) == fatal:
        os.ftruncate(file, os.fstat(file).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = fsync
main(sys.argv[2:])
"""


@pytest.fixture(scope="module")
def undisturbed():
    return qp.solve(PAPER_MODEL, R=4, engine="cross")


def assert_resumes(folder, finished, undisturbed):
    assert not (folder / "out.h5").exists()
    earlier = qp.load(folder / "out.checkpoint.h5").history
    assert len(earlier) >= finished
    rerun = subprocess.run(COMMAND, cwd=folder, capture_output=True, text=True, check=True)
    solution = qp.load(folder / "out.h5")
    cycles = [int(number) for number in re.findall(r"^cycle +(\d+)", rerun.stderr, re.M)]
    assert cycles == list(range(len(earlier) + 1, solution.iterations + 1))
    assert solution.history[: len(earlier)] == earlier
    assert distance(solution, undisturbed) <= 1e-4
    assert [path.name for path in folder.iterdir()] == ["out.h5"]
    return cycles


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)]
)
@pytest.mark.usefixtures("all_cores")
def test_a_process_that_is_stopped_in_mid_run(tmp_path, undisturbed, stop, status):
    with subprocess.Popen(
        COMMAND,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("cycle   3"))
        process.send_signal(stop)
        process.stderr.read()
    assert process.returncode == status
    assert_resumes(tmp_path, 3, undisturbed)


@pytest.mark.parametrize("victim", ["checkpoint", "result"])
def test_a_process_that_is_killed_while_it_writes(tmp_path, undisturbed, victim):
    fatal = 5 if victim == "checkpoint" else undisturbed.iterations + 1
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, str(fatal), *ARGUMENTS, "-q"]
    assert subprocess.run(command, cwd=tmp_path).returncode == -9
    assert len(list(tmp_path.glob(".*.tmp"))) == 1
    assert bool(assert_resumes(tmp_path, fatal - 1, undisturbed)) == (victim == "checkpoint")


def interrupted(path, model, **options):
    with pytest.raises(qp.ConvergenceError, match="max_iterations"):
        qp.solve(model, checkpoint=path, max_iterations=4, **options)


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
def test_every_engine_resumes(tmp_path, engine):
    model, options = (
        replace(DOPED_MODEL, bath=lambda nu: 0.3 / (1j * nu - 1)),
        {"R": 3, "engine": engine},
    )
    interrupted(tmp_path / "state.h5", model, **options)
    with pytest.raises(ValueError, match="this is a checkpoint"):
        qp.load(tmp_path / "state.h5").chi["m"](0)
    cycles = []
    solution = qp.solve(model, checkpoint=tmp_path / "state.h5", progress=cycles.append, **options)
    assert cycles[0].iteration == 5
    assert distance(solution, qp.solve(model, 1e-9, R=3, engine="dense")) <= 1e-4


@pytest.mark.parametrize(
    ("field", "model", "options"),
    [
        ("U", {"U": 1.5}, {}),
        ("beta", {"beta": 4.000001}, {}),
        ("level", {"level": None}, {}),
        ("density", {"level": None, "density": 0.7}, {}),
        ("bath", {"bath": qp.DiscreteBath([-0.7, 0.4], [0.6, 0.5001])}, {}),
        ("R", {}, {"R": 4}),
        ("tol", {}, {"tol": 1e-5}),
        ("engine", {}, {"engine": "cross"}),
        ("boundary", {}, {"boundary": "open"}),
        ("irreducible", {}, {"irreducible": "parquet"}),
        ("irreducible", {}, {"irreducible": {"d": 1.001, "m": -1.001}}),
    ],
)
def test_a_checkpoint_of_another_problem_is_refused(tmp_path, field, model, options):
    path, usual = (
        tmp_path / "state.h5",
        {"R": 3, "engine": "dense", "irreducible": {"d": 1, "m": -1}},
    )
    interrupted(path, DOPED_MODEL, **usual)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"another problem: {field} "):
        qp.solve(replace(DOPED_MODEL, **model), checkpoint=path, **usual | options)
    assert path.read_bytes() == before


def test_other_files_are_not_overwritten(tmp_path, small_solution):
    path = tmp_path / "file.h5"
    small_solution.save(path)
    with pytest.raises(ValueError, match="finished solution"):
        qp.solve(PAPER_MODEL, 1e-3, R=4, engine="cross", checkpoint=path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match="truncated"):
        qp.solve(PAPER_MODEL, 1e-3, R=4, engine="cross", checkpoint=path)
    assert path.stat().st_size == 9000


def test_a_diverged_state_is_not_resumed(tmp_path):
    atom, options = (
        qp.HubbardAtom(3.3, 1),
        {"R": 3, "engine": "dense", "checkpoint": tmp_path / "state.h5"},
    )
    with pytest.raises(qp.ConvergenceError, match="diverged"):
        qp.solve(atom, mixing=1.0, **options)
    assert not options["checkpoint"].exists()
    assert qp.solve(atom, **options).history == qp.solve(atom, R=3, engine="dense").history


def test_trains_go_on_without_making_their_start_again(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    model, path = qp.HubbardAtom(1, 1), tmp_path / "state.h5"
    options = {"tol": 1e-2, "engine": "cross", "checkpoint": path}
    cycle = Iteration.cycle
    with monkeypatch.context() as patch:
        patch.setattr(Iteration, "cycle", lambda run: (stop if run.guide else cycle)(run))
        with pytest.raises(KeyboardInterrupt):
            qp.solve(model, **options)
    assert distance(qp.load(path), model.exact) < 1e-2
    monkeypatch.setattr("qttparquet._solver.driver.Refinement", stop)
    monkeypatch.setattr("qttparquet._problems.stored_vertex.Truncation", stop)
    assert distance(qp.solve(model, **options), model.exact) < 1e-2
