"""Runs that meet each other's files, damaged files, and signals."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy.sparse.linalg import ArpackNoConvergence

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._support.safe_writing import hidden_beside

COMMAND = [sys.executable, "-m", "qttparquet"]
SOLVE = ["solve", "run.toml", "-qo", "out.h5"]
CHECKPOINT = Path("out.checkpoint.h5")
STALLING = """
import time
from qttparquet._cli import main
from qttparquet._results.solution import Solution
Solution.save = lambda *_: (print(flush=True), time.sleep(100))
main(["solve", "run.toml", "-qo", "out.h5"])
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text("[model]\nU = 1\nbeta = 1\n[solver]\ntol = 1e-2")


def test_one_run_owns_the_files_until_it_is_killed(capsys):
    with subprocess.Popen([sys.executable, "-c", STALLING], stdout=subprocess.PIPE) as owner:
        try:
            owner.stdout.readline()
            for more in ([], ["--force", "--set=model.U=2"], ["--no-checkpoint"]):
                assert main([*SOLVE, *more]) == 2
                assert "out.h5: is in use by another run" in capsys.readouterr().err
            with pytest.raises(OSError, match="in use"):
                qp.solve(qp.HubbardAtom(1, 1), 1e-2, checkpoint=CHECKPOINT)
        finally:
            owner.kill()
    cycles = qp.load(CHECKPOINT).iterations
    assert main(SOLVE) == 0
    assert qp.load("out.h5").iterations <= cycles + 1
    assert sorted(x.name for x in Path().iterdir()) == ["out.h5", "run.toml"]


@pytest.mark.parametrize("length", [0, 4, 1000, -1])
def test_force_clears_a_truncated_checkpoint(length, capsys):
    qp.solve(qp.HubbardAtom(1, 1), 1e-2, checkpoint=CHECKPOINT)
    CHECKPOINT.write_bytes(CHECKPOINT.read_bytes()[:length])
    assert main(SOLVE) == 2
    assert "--force removes it" in capsys.readouterr().err
    assert main([*SOLVE, "--force"]) == 0


def test_force_leaves_a_file_that_never_was_a_checkpoint():
    Path("notes.txt").write_text("mine")
    assert main([*SOLVE, "--force", "--checkpoint=notes.txt"]) == 2
    assert Path("notes.txt").read_text() == "mine"


def test_zeros_anywhere_give_an_error_or_the_same_result():
    """In another process, since the library would spin where nothing can stop it."""
    script = """
import pathlib, qttparquet as qp
from qttparquet._cli import main
solution = qp.solve(qp.HubbardAtom(1, 1), 1e-2)
solution.save("a.h5")
whole = pathlib.Path("a.h5").read_bytes()
for start in [*range(256, 12000, 256), *range(12000, len(whole) - 512, 20011)]:
    pathlib.Path("b.h5").write_bytes(whole[:start] + bytes(512) + whole[start + 512 :])
    if start == 512:
        assert main(["info", "b.h5"]) == 2
    try:
        assert qp.load("b.h5").F["d"](0, 0, 0) == solution.F["d"](0, 0, 0)
    except ValueError as error:
        assert "damaged" in str(error), (start, error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], timeout=200, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "b.h5 is truncated or damaged" in done.stderr


def test_a_signal_within_a_finaliser_is_not_lost(monkeypatch):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def save(*_):
        Finalised()
        time.sleep(20)

    monkeypatch.setattr(qp.Solution, "save", save)
    Path("run.toml").write_text("[model]\nU = 1\nbeta = 1")
    assert main(SOLVE) == 143


@pytest.mark.usefixtures("all_cores")
def test_a_second_signal_does_not_abort_the_threads():
    Path("run.toml").write_text("[model]\nU = 2\nbeta = 5\n[lattice]\nsize = 32")
    with subprocess.Popen([*COMMAND, *SOLVE], stderr=subprocess.PIPE, text=True) as run:
        while not CHECKPOINT.exists() and run.poll() is None:
            time.sleep(0.05)
        time.sleep(0.1)
        for _ in range(2):
            run.send_signal(signal.SIGTERM)
            time.sleep(0.002)
        assert run.communicate(timeout=100)[1] in ("qttparquet: terminated\n", "")
    assert run.returncode in (143, -signal.SIGTERM)


def test_a_file_system_without_modes(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "chmod", refuse)
    assert main(SOLVE) == main([*SOLVE, "--force"]) == 0


def test_another_host_s_temporary_file_stays_while_it_may_be_written():
    fresh, old = (hidden_beside(Path("out.h5"), f"0badcafe-7.{x}.tmp") for x in "ab")
    fresh.touch()
    old.touch()
    os.utime(old, (0, 0))
    assert main(SOLVE) == 0
    assert (fresh.exists(), old.exists()) == (True, False)


def test_a_numerical_routine_that_fails_is_a_message(monkeypatch, capsys):
    def fail(*_, **__):
        raise ArpackNoConvergence("no convergence", [], [])

    Path("run.toml").write_text("model = {U = 1, beta = 1}\nlattice.size = 2\nsolver.tol = 0.1")
    assert main(["sweep", "run.toml", "-q", "--over=model.U=1"]) == 0
    monkeypatch.setattr("scipy.sparse.linalg.eigs", fail)
    assert main(["plot", "run-sweep/model.U=1.h5", "--only=gap"]) == 1
    assert "a numerical routine has failed: ARPACK" in capsys.readouterr().err
    Path("run-sweep/summary.csv").unlink()
    assert main(["sweep", "run.toml", "-q", "--over=model.U=1"]) == 0
    assert "its eigenvalues could not be found" in capsys.readouterr().err
