"""Times whole solutions from a cold start, and checks the error of each.

python -m benchmarks.solve [CASE ...]
"""

import argparse
import math
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import qttparquet as qp
from tests.oracles.distance import distance
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL, Reference, slope_of_sigma

ATOM = qp.HubbardAtom(U=1, beta=1)


class Case(NamedTuple):
    model: qp.HubbardAtom | qp.AndersonImpurity
    tol: float
    error: Callable[[qp.Solution], float]


def from_closed_forms(solution: qp.Solution) -> float:
    return distance(solution, solution.model.exact)


def from_series(solution: qp.Solution) -> float:
    """Of Im Σ at the lowest frequency."""
    model = solution.model
    slope = slope_of_sigma(model.U / (math.pi * model.bath.gamma))
    return abs(solution.sigma(0).imag + slope * math.pi / model.beta) / model.U


def from_table(name: str) -> Callable[[qp.Solution], float]:
    return lambda solution: Reference(name).distance(solution)


CASES = {
    "anderson-1e-3": Case(PAPER_MODEL, 1e-3, from_table("siam_paper")),
    "anderson-1e-4": Case(PAPER_MODEL, 1e-4, from_table("siam_paper")),
    "anderson-1e-5": Case(PAPER_MODEL, 1e-5, from_table("siam_paper")),
    "cold-1e-4": Case(qp.AndersonImpurity(0.4 * math.pi, 1000, qp.WideBand(1)), 1e-4, from_series),
    "doped-1e-4": Case(DOPED_MODEL, 1e-4, from_table("siam_doped")),
    "atom-hard-1e-3": Case(qp.HubbardAtom(U=2.3, beta=1.55), 1e-3, from_closed_forms),
    "atom-1e-3": Case(ATOM, 1e-3, from_closed_forms),
    "atom-1e-5": Case(ATOM, 1e-5, from_closed_forms),
    "atom-1e-6": Case(ATOM, 1e-6, from_closed_forms),
}


def solve_and_store(name: str, path: str) -> None:
    """The work of the child process."""
    solution = qp.solve(CASES[name].model, tol=CASES[name].tol)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else KiB
    Path(path).write_bytes(
        pickle.dumps((solution, peak * (1 if sys.platform == "darwin" else 1024)))
    )


def measure(name: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result")
        code = "import sys, benchmarks.solve as b; b.solve_and_store(*sys.argv[1:])"
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", code, name, path], check=True)
        seconds = time.perf_counter() - started
        solution, peak = pickle.loads(path.read_bytes())
    error, rank = CASES[name].error(solution), max(solution.history[-1].ranks.values())
    print(
        f"| {name} | {solution.R} | {solution.iterations} | {rank} | {seconds:.0f} s "
        f"| {peak / 1e9:.2f} GB | {error:.1e} | {solution.error_estimate:.1e} |",
        flush=True,
    )
    return error <= solution.tol


def time_to_stop(after: float) -> float:
    """The seconds from Ctrl-C to the end of a heavy run of the command line."""
    command = [
        sys.executable,
        "-m",
        "qttparquet",
        "solve",
        "examples/siam.toml",
        "--set=solver.tol=1e-7",
        "--no-checkpoint",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        time.sleep(after)
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*CASES, "interrupt"]))
    names = parser.parse_args().cases or [*CASES, "interrupt"]
    if unknown := set(names) - {*CASES, "interrupt"}:
        parser.error(f"unknown cases: {', '.join(sorted(unknown))}")
    print("| case | R | cycles | rank | time | memory | error | estimate |\n" + "|---" * 8 + "|")
    within_tol = [measure(name) for name in names if name in CASES]
    if "interrupt" in names:
        print(f"\nCtrl-C takes up to {max(map(time_to_stop, (2, 10, 45))):.2f} s")
    return 0 if all(within_tol) else 1


if __name__ == "__main__":
    sys.exit(main())
