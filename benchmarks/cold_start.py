"""Solves a model in a new process, so that the time includes the import and nothing is cached."""

import pickle
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import qttparquet as qp


class Run(NamedTuple):
    solution: qp.Solution
    seconds: float
    gigabytes: float
    """The peak of the resident memory."""
    seconds_in_solve: float
    """Without Python's start and the import, as within a running program."""


def solve(model: qp.HubbardAtom | qp.AndersonImpurity | qp.HubbardModel, **options: object) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "exchange")
        path.write_bytes(pickle.dumps((model, options)))
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", __name__, path], check=True)
        seconds = time.perf_counter() - started
        solution, peak, in_solve = pickle.loads(path.read_bytes())
    return Run(solution, seconds, peak / 1e9, in_solve)


def _child(path: Path) -> None:
    model, options = pickle.loads(path.read_bytes())
    started = time.perf_counter()
    try:
        solution = qp.solve(model, **options)
    except qp.ConvergenceError as error:  # the parent measures the error of whatever it gets
        solution = error.solution
    path.write_bytes(pickle.dumps((solution, peak_bytes(), time.perf_counter() - started)))


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the peak of the parent too
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    _child(Path(sys.argv[1]))
