"""How soon Ctrl-C stops a heavy run of the command line."""

import signal
import subprocess
import sys
import time

from benchmarks.report import Report

_ARGUMENTS = ["solve", "examples/siam.toml", "--set=solver.tol=1e-7", "--no-checkpoint"]
_ARGUMENTS += ["--set=solver.engine=cross-alone"]


def run(report: Report) -> None:
    report.table("Ctrl-C after", "stops within")
    for after in (2, 10, 45):
        report.row(f"{after} s", f"{_time_to_stop(after):.2f} s")


def _time_to_stop(after: float) -> float:
    with subprocess.Popen(
        [sys.executable, "-m", "qttparquet", *_ARGUMENTS],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        time.sleep(after)
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - started
