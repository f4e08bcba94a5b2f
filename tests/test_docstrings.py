"""The reference is built from the docstrings, so each must be whole, and its example must run."""

import doctest
import inspect
import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qttparquet as qp


def public_names():
    for module in (qp, qp.plot, qp.qtt):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value


members = runpy.run_path(str(Path(__file__).parents[1] / "docs/make_reference.py"))["_members"]
NAMES = dict(public_names())
MEMBERS = {
    f"{name}.{member}": value
    for name, cls in NAMES.items()
    if inspect.isclass(cls)
    for member, value in members(cls)
}
NOT_MADE_BY_USERS = (
    qp.Solution,
    qp.LatticeSolution,
    qp.LocalSolution,
    qp.MeasuredVertex,
    qp.Diagonalized,
    qp.PairingMode,
    qp.OrbitalSolution,
    qp.OrbitalDiagonalized,
    qp.OrbitalVertex,
    qp.OrbitalLatticeSolution,
    qp.OrbitalPairingMode,
    qp.qtt.MPO,
    qp.qtt.ToleranceWarning,
)
CALLABLES = NAMES | {
    name: value
    for name, value in MEMBERS.items()
    if inspect.isfunction(value) and not re.search(r"(Band|Bath)\.__call__", name)
}
EVERYTHING = NAMES | MEMBERS


def section(value, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", inspect.cleandoc(value.__doc__), re.M)
    return found[1] if found else ""


def test_nothing_public_lacks_a_docstring():
    assert "qttparquet.Solution.sigma" in EVERYTHING
    assert [name for name, value in EVERYTHING.items() if not value.__doc__] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_arguments_result_and_example_are_there(name):
    value = CALLABLES[name]
    assert ">>>" in section(value, "Example")
    if value in NOT_MADE_BY_USERS:
        return
    signature = inspect.signature(value)
    arguments = [x for x in signature.parameters if x not in ("self", "cls") and x[0] != "_"]
    assert re.findall(r"^    (\w+): ", section(value, "Args"), re.M) == arguments
    has_result = inspect.isfunction(value) and signature.return_annotation is not None
    assert bool(section(value, "Returns")) == has_result


@pytest.mark.parametrize("name", [x for x in EVERYTHING if ">>>" in (EVERYTHING[x].__doc__ or "")])
@pytest.mark.usefixtures("all_cores")
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree("examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    example = doctest.DocTestParser().get_doctest(EVERYTHING[name].__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
    plt.close("all")
