"""The machine around a run: its memory, its pipes and its locks."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._solver.iteration import Iteration
from qttparquet._support.memory import group_limits
from tests.oracles.reference import DATA

COMMAND = [sys.executable, "-m", "qttparquet"]
SOLVE = ["solve", str(Path("examples/siam.toml").resolve())]


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_run_beyond_ulimit_is_refused_at_once(tmp_path, kind):
    ended = subprocess.run(
        [*COMMAND, *SOLVE, "--set=solver.engine=dense", "--set=solver.R=8"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(kind, (2 * 10**9,) * 2),
    )
    assert ended.returncode == 2
    assert "GB of memory for R = 8" in ended.stderr
    assert "cycle" not in ended.stderr


@pytest.mark.parametrize(
    ("membership", "root", "kind", "files"),
    [
        ("0::/slurm/job/task", "/", "cgroup2", {"slurm/job/task": "max", "slurm/job": "2000"}),
        ("0::/slurm/job", "/", "cgroup2", {"slurm/job": "2000", "": "9000", "slurm/other": "1"}),
        ("0::/", "/", "cgroup2", {"": "2000"}),
        ("5:cpu:/x\n4:memory:/slurm/job/step", "/", "cgroup", {"slurm/job": "2000", "x": "1"}),
        ("4:memory:/docker/a/job", "/docker/a", "cgroup", {"job": "2000", "": "9000"}),
    ],
)
def test_the_limit_of_any_enclosing_control_group(tmp_path, membership, root, kind, files):
    mount = tmp_path / "control groups"
    for folder, limit in files.items():
        (mount / folder).mkdir(parents=True, exist_ok=True)
        name = "memory.max" if kind == "cgroup2" else "memory.limit_in_bytes"
        (mount / folder / name).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    escaped = str(mount).replace(" ", "\\040")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/a rw\n36 1 0:33 {root} {escaped} rw shared:9 - {kind} x rw\n"
    )
    assert min(group_limits(tmp_path)) == 2000


def test_running_out_of_memory_keeps_the_checkpoint(tmp_path, monkeypatch, capsys):
    cycle, arguments = Iteration.cycle, [*SOLVE, "--set=solver.R=3", "-o", "out.h5"]
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(
            Iteration, "cycle", lambda self: bytes(2**60) if self.history[1:] else cycle(self)
        )
        assert main(arguments) == 2
    assert "out of memory" in (said := capsys.readouterr().err)
    assert "goes on from out.checkpoint.h5" in said
    assert qp.load("out.checkpoint.h5").iterations == 2
    assert main(arguments) == 0


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["info", "export"])
def test_a_closed_pipe_ends_a_command_quietly(command, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        [*COMMAND, command, DATA / "format_version_1.h5"],
        stdout=writer,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


WRITER = """
import h5py, sys
with h5py.File(sys.argv[1], "w", libver=sys.argv[2]) as file:
    file["x"] = range(9999)
    if sys.argv[2] == "latest":
        file.flush()
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("layout", ["earliest", "latest"])
def test_a_file_that_is_being_written_is_called_locked(tmp_path, layout):
    command = [sys.executable, "-c", WRITER, tmp_path / "run.h5", layout]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        for read in (qp.read_bath, qp.load):
            with pytest.raises(ValueError, match="run.h5 is locked"):
                read(tmp_path / "run.h5")


def test_a_file_that_this_process_has_open_is_read():
    with h5py.File(DATA / "format_version_1.h5"):
        assert qp.load(DATA / "format_version_1.h5").converged
