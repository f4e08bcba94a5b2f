import sys

import pytest

import qttparquet as qp
from benchmarks import machine, solutions
from benchmarks.__main__ import main


def run(monkeypatch, folder, *parts):
    monkeypatch.setattr(sys, "argv", ["benchmarks", *parts, "--output", str(folder)])
    return main()


@pytest.mark.parametrize(("true_U", "status"), [(1, 0), (1.1, 1)])
def test_a_timed_run_fails_if_its_error_is_too_large(monkeypatch, tmp_path, capsys, true_U, status):
    truth = qp.HubbardAtom(true_U, beta=1).exact
    case = solutions.Case(solutions.ATOM, 1e-2, lambda found: solutions.distance(found, truth))
    monkeypatch.setitem(solutions.CASES, "quick", case)
    for module in (machine, solutions):
        monkeypatch.setattr(module, "dgemm_speed", lambda: 60)
    assert run(monkeypatch, tmp_path, "quick") == status
    assert ("TOO LARGE" in capsys.readouterr().out) == bool(status)


def test_an_unknown_part_is_named(monkeypatch, tmp_path, capsys):
    with pytest.raises(SystemExit):
        run(monkeypatch, tmp_path, "atom-1e-6", "atmo")
    assert "unknown parts: atmo" in capsys.readouterr().err
