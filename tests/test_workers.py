import pytest

from qttparquet._workers import After, start_workers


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
