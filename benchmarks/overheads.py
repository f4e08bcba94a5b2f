"""The cost of what surrounds a run: reading a long table, and the points of a sweep."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import qttparquet as qp
from benchmarks.report import Report
from tests.oracles.reference import DOPED_BATH

_TRIVIAL_RUN = "[model]\nU = 0\nbeta = 1\n[solver]\nR = 3\nengine = 'dense'\n"


def reading(report: Report) -> None:
    report.table("numbers", "rows", "size", "time", "error")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "delta.dat")
        for digits, rows in (("%.18e", 132_000), ("%.8f", 272_000)):
            nu = (2 * np.arange(rows) + 1) * np.pi / 400
            delta = DOPED_BATH(nu)
            np.savetxt(path, np.transpose([nu, delta.real, delta.imag]), digits)
            started = time.perf_counter()
            bath = qp.read_bath(path)
            seconds = time.perf_counter() - started
            error = report.checked(f"reading {digits}", abs(bath(nu) - delta).max(), 1e-8)
            report.row(
                digits, rows, f"{path.stat().st_size / 1e6:.0f} MB", f"{seconds:.2f} s", error
            )


def sweep(report: Report) -> None:
    report.table("points", "time", "for each")
    for count in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "run.toml").write_text(_TRIVIAL_RUN)
            grid = f"--over=model.beta={list(range(1, count + 1))}"
            command = [sys.executable, "-m", "qttparquet", "sweep", "run.toml", "-qj1", grid]
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - started
        report.row(count, f"{seconds:.0f} s", f"{seconds / count:.2f} s")
