import threading

import numpy as np
import pytest
import threadpoolctl

import qttparquet as qp
from qttparquet._support.workers import After, start_workers


def test_a_free_thread_takes_the_first_task_that_can_start():
    order = []

    def task(name, value):
        return lambda *given: order.append(name) or value + sum(given)

    with start_workers(1) as workers:
        results = workers.run(
            {
                "sum": After(("a", "b"), task("sum", 100)),
                "a": task("a", 1),
                "b": task("b", 10),
                "other": task("other", 0),
            }
        )
    assert order == ["a", "b", "sum", "other"]
    assert results == {"sum": 111, "a": 1, "b": 10, "other": 0}


def test_a_failure_reaches_the_caller_and_its_dependants_never_start():
    started = []
    with pytest.raises(ZeroDivisionError), start_workers(2) as workers:
        workers.run({"bad": lambda: 1 / 0, "next": After(("bad",), started.append)})
    assert not started


class PerThreadBlas(threadpoolctl.LibController):
    """Keeps a limit for each calling thread, as MKL does."""

    user_api, internal_api, prefix, filepath = "blas", "mkl", "libmkl_rt", "libmkl_rt.so"

    def __init__(self):
        self.limits = {}

    def get_num_threads(self):
        return self.limits.get(threading.get_native_id(), 8)

    def set_num_threads(self, num_threads):
        self.limits[threading.get_native_id()] = num_threads

    def get_version(self):
        return None


def test_a_limit_for_each_thread_reaches_the_workers_and_their_helpers(monkeypatch):
    blas, select = PerThreadBlas(), threadpoolctl.ThreadpoolController.select

    def with_ours(self, **criteria):
        chosen = select(self, **criteria)
        chosen.lib_controllers.append(blas)
        return chosen

    monkeypatch.setattr(threadpoolctl.ThreadpoolController, "select", with_ours)
    train = qp.qtt.QTT.from_dense(np.random.default_rng(0).random((128, 128)))
    with start_workers(2) as workers:
        assert workers.run({"limit": blas.get_num_threads}) == {"limit": 1}
        workers.run({"product": lambda: qp.qtt.matmul(train, train, tol=1e-3, method="cross")})
    assert blas.get_num_threads() == 8
    assert list(blas.limits.values()).count(1) > 2
