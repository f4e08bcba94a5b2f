"""Ranks under a real launcher: none waits for ever, and no result is lost."""

import subprocess
import sys
from pathlib import Path

import pytest

import qttparquet as qp
from tests.oracles.lattice import distance

MPIEXEC = Path(sys.executable).with_name("mpiexec")
SOLVE = ["-m", "qttparquet", "solve", "run.toml"]
PREAMBLE = """
import os, sys, qttparquet as qp
rank = int(os.environ["PMI_RANK"])
def model(U): return qp.HubbardModel(U, 1, qp.SquareLattice(2))
"""
MAIN = """
from qttparquet._cli import main
status = main(["solve", "run.toml", "-qo", "out.h5", *sys.argv[1:]])
open(f"status-{rank}", "w").write(str(int(status)))
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(
        "[model]\nU = 2\nbeta = 1\n[lattice]\nsize = 2\n[solver]\ntol = 0.1"
    )


def launch(first, second=None):
    command = [MPIEXEC, "-n", "1", sys.executable, *first, ":", "-n", "1", sys.executable]
    return subprocess.run(
        [*command, *(second or first)], timeout=200, capture_output=True, text=True
    )


def script(text, *arguments):
    done = launch(["-c", PREAMBLE + text, *arguments])
    assert done.returncode == 0, done.stderr
    return done


def statuses():
    return sorted(int(path.read_text()) for path in Path().glob("status-*"))


def test_the_command_line_shares_one_problem():
    done = launch([*SOLVE, "-o", "out.h5"])
    assert done.returncode == 0
    assert done.stdout.count("converged") == done.stderr.count("cycle   1") == 1
    assert distance(qp.load("out.h5"), qp.solve(qp.load("out.h5").model, 0.1)) == 0
    assert sorted(x.name for x in Path().iterdir()) == ["out.h5", "run.toml"]


def test_each_output_is_written():
    assert launch([*SOLVE, "-o", "a.h5"], [*SOLVE, "-o", "b.h5"]).returncode == 0
    assert distance(qp.load("a.h5"), qp.load("b.h5")) == 0


def test_a_communicator_shares_one_problem_and_not_different_ones():
    script("""
from mpi4py import MPI
from qttparquet._ladders import rest
planes, original = set(), rest.Rest._of_planes
rest.Rest._of_planes = lambda self, some: planes.update(some) or original(self, some)
asked, share = [], rest.in_groups
rest.in_groups = lambda ladders, task: (
    asked.append(ladders.zone.frequencies.grid.planes) or share(ladders, task)
)
qp.solve(model(1), 0.1, mpi=MPI.COMM_WORLD)
assert planes and planes == {m for every in asked for m in every[rank::2]}
try:
    qp.solve(model(1), 0.1, mpi=MPI.COMM_WORLD, progress=lambda _: 1 / rank)
    sys.exit("no error")
except (ZeroDivisionError, RuntimeError) as error:
    assert "division by zero" in str(error)
planes.clear()
asked.clear()
assert qp.solve(model(1 + rank), 0.1, mpi=MPI.COMM_WORLD).converged
assert {0, 1} <= planes == {m for every in asked for m in every}
""")


def test_unequal_shares_and_then_one_call_with_one_checkpoint():
    script("""
from mpi4py import MPI
for U in [1, 1.5, 2][rank::2]:
    assert qp.solve(model(U), 0.1).converged
MPI.COMM_WORLD.Barrier()
assert qp.solve(model(1), 0.1, checkpoint="state.h5").converged
""")
    assert qp.load("state.h5").model.U == 1


@pytest.mark.parametrize(
    ("culprit", "target"),
    [
        (0, "_results.storage.write"),
        (0, "_results.solution.Solution.save"),
        (1, "_ladders.rest.Rest._of_planes"),
        (1, "_cli.runfile.RunFile.build"),
    ],
)
def test_an_error_on_one_rank_ends_all(culprit, target):
    done = script(f"""
from unittest.mock import patch
if rank == {culprit}:
    patch("qttparquet.{target}", side_effect=OSError(28, "No space left on device")).start()
{MAIN}""")
    assert statuses() == [2, 2]
    assert done.stderr.count("No space left on device") == 2


@pytest.mark.parametrize(
    ("other", "cause"), [(["missing.toml"], "missing.toml: No such"), (["--typo"], "usage:")]
)
def test_a_rank_that_never_starts_mpi_ends_all(other, cause, monkeypatch):
    monkeypatch.setenv("QTTPARQUET_MPI_WAIT", "3")
    done = launch(SOLVE, [*SOLVE[:-1], *other])
    assert done.returncode
    assert cause in done.stderr
    assert "not all ranks came to share this lattice within 3 s" in done.stderr


def test_a_damaged_checkpoint_ends_all_ranks_or_is_cleared():
    Path("out.checkpoint.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    assert script(MAIN).stderr.count("truncated or damaged") == 2
    assert statuses() == [2, 2]
    script(MAIN, "--force")
    assert statuses() == [0, 0]


def test_of_two_copies_one_owns_the_files():
    Path("run.toml").write_text("[model]\nU = 1\nbeta = 1\n[solver]\ntol = 1e-3")
    script(MAIN)
    assert statuses() == [0, 2]
    assert qp.load("out.h5").converged
