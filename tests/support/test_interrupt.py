"""Ctrl-C reaches into C++. The deadlines only tell a stop from a hang; a benchmark times it."""

import itertools
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from qttparquet import _core
from qttparquet._support.workers import start_workers


def long_computation():
    """One call into C++ that would take minutes."""
    ranks = [1, *[100] * 61, 1]
    cores = [np.full((a, 8, b), 1 / a) for a, b in itertools.pairwise(ranks)]
    train = _core.Train(cores)
    product = _core.Product.of_pattern("xkz,kyz->xyz", train, train, 62, _core.Layout.fused)
    product.to_operand().evaluate(
        _core.Grid(3, 62), np.random.default_rng(0).integers(2**62, size=(3, 5000))
    )
    pytest.fail("the computation was not interrupted")


@pytest.fixture
def ctrl_c_soon():
    timer = threading.Timer(1.5, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    yield
    timer.cancel()
    signal.signal(signal.SIGINT, previous)


def test_in_the_main_thread(ctrl_c_soon):
    with pytest.raises(KeyboardInterrupt):
        long_computation()


def test_in_worker_threads(ctrl_c_soon):
    cancelled = []

    def task():
        try:
            long_computation()
        except _core.Cancelled:
            cancelled.append(True)

    with pytest.raises(KeyboardInterrupt), start_workers(2) as workers:
        workers.run({"first": task, "second": task, "never started": task})
    assert cancelled == [True, True]


@pytest.mark.usefixtures("all_cores")
def test_on_the_command_line():
    command = [
        sys.executable,
        "-m",
        "qttparquet",
        "solve",
        "examples/siam.toml",
        "--set",
        "solver.tol=1e-7",
        "--no-checkpoint",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # background jobs ignore it
    ) as process:
        try:
            assert any(line.startswith("cycle   2") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
            assert process.stderr.read().endswith("qttparquet: interrupted\n")
        finally:
            process.kill()
