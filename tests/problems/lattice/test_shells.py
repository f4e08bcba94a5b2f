"""Shells and V in arguments, files, sweeps and pictures."""

import csv
import gc
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._ladders.bonds.bubbles import BondBubble
from qttparquet._problems.lattice.shells import bonds_of, checked_shells
from tests.oracles.cluster import ring
from tests.oracles.lattice import both_ways, distance

pytestmark = pytest.mark.filterwarnings("ignore:the (thermal|correlation) length")
SQUARE = qp.HubbardModel(2, 1, qp.SquareLattice(8))
MODEL = qp.HubbardModel(1.5, 1, ring(6), density=0.9, V=both_ways({(1,): 0.3}))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, 3e-2)


@pytest.mark.parametrize(
    ("lattice", "counts"),
    [
        (qp.SquareLattice(8), [5, 9, 13, 64]),
        (qp.SquareLattice(2), [3, 4, 4, 4]),
        (qp.SquareLattice((6, 1)), [3, 5, 6, 6]),
        (qp.TriangularLattice(9), [7, 13, 19, 81]),
        (qp.CubicLattice(4), [7, 19, 27, 64]),
    ],
)
def test_the_bonds_of_each_shell(lattice, counts):
    model = qp.HubbardModel(1, 1, lattice)
    assert [len(bonds_of(model, x)) for x in (1, 2, 3, "all")] == counts


@pytest.mark.parametrize(
    ("V", "least"),
    [(0, None), ({}, None), (-0.1, 1), (both_ways({(2, 0): 1}), 3), (both_ways({(7, 0): 1}), 1)],
)
def test_the_default_is_the_least_that_holds_V(V, least):
    assert checked_shells(None, replace(SQUARE, V=V)) == least


@pytest.mark.parametrize(
    ("V", "cause"),
    [
        ({(1, 0): 1}, "at .-1, 0. is 0"),
        (both_ways({(8, 0): 1}), "joins a site to itself"),
        (both_ways({(1,): 1}), "has 2 axes"),
        (np.nan, "V must"),
        ("1", "V must"),
    ],
)
def test_a_bad_V_is_refused(V, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        replace(SQUARE, V=V)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (SQUARE, {"shells": -1}, "shells"),
        (SQUARE, {"shells": "every"}, "shells"),
        (SQUARE, {"shells": "all"}, "GB of memory"),
        (replace(SQUARE, lattice=qp.SquareLattice(512)), {"shells": "all"}, "GB of memory"),
        (MODEL, {"shells": 0}, "needs at least 1"),
        *((MODEL, {"method": x}, "no shells and no V") for x in ("dmft", "ladder", "dual-parquet")),
        (qp.HubbardAtom(1, 1), {"shells": 1}, "only a lattice"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        qp.solve(model, 1e-2, **options)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("s", "d"), "has 's', 'extended s', 'p'"),
        (("d", {2: 1, -2: 1}), "not within the shells"),
        (("d", {1: 1}), "even or odd"),
        (("t", "s"), "is odd"),
    ],
)
def test_a_bad_form_factor_is_refused(solution, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solution.susceptibility(*arguments)


def test_files_pickles_and_threads_keep_every_bit(solution):
    solution.save("a.h5")
    for other in (
        qp.load("a.h5"),
        pickle.loads(pickle.dumps(solution)),
        qp.solve(MODEL, 3e-2, threads=3),
    ):
        assert (other.model, other.shells) == (MODEL, 1)
        assert other.susceptibility("t", "p", 1, 2) == solution.susceptibility("t", "p", 1, 2)
        assert other.F["d"](0, 1, 2, 1, 2, 3) == solution.F["d"](0, 1, 2, 1, 2, 3)


def test_a_checkpoint_goes_on_with_its_own_shells_and_V(solution):
    with pytest.raises(qp.ConvergenceError):
        qp.solve(MODEL, 3e-2, checkpoint="state.h5", max_iterations=3)
    assert main(["info", "state.h5"]) == 0
    for model, shells, cause in ((MODEL, 2, "shells is 1"), (replace(MODEL, V=0.2), 1, "V is")):
        with pytest.raises(ValueError, match=cause):
            qp.solve(model, 3e-2, shells=shells, checkpoint="state.h5")
    assert distance(qp.solve(MODEL, 3e-2, checkpoint="state.h5"), solution) < 3e-3


def test_a_start_with_other_shells(solution):
    plain = replace(MODEL, V=0)
    on_site, wider = (qp.solve(plain, 3e-2, shells=x, start=solution) for x in (0, 2))
    assert distance(on_site, qp.solve(plain, 3e-2)) < 3e-3
    for start in (on_site, wider):
        assert distance(qp.solve(MODEL, 3e-2, start=start), solution) < 3e-3


def test_a_sweep_over_V_and_its_pictures(solution, capsys):
    Path("run.toml").write_text(
        "[model]\nU = 1.5\nbeta = 1\ndensity = 0.9\nV = [[1, 0.3], [-1, 0.3]]\n"
        "[lattice]\nsize = 6\nhoppings = [[1, -1], [-1, -1]]\n[solver]\ntol = 3e-2\nshells = 1"
    )
    assert main(["solve", "run.toml", "-o", "a.h5"]) == 0
    assert "triplet, p" in capsys.readouterr().out
    assert qp.load("a.h5").sigma(0, 1) == solution.sigma(0, 1)
    for only in ([], ["--only", "orders"]):
        assert main(["plot", "a.h5", "--force", *only]) == 0
    assert main(["sweep", "run.toml", "-o", "out", "--over", "model.V=0,0.3"]) == 0
    rows = [*csv.DictReader(Path("out/summary.csv").read_text().splitlines())]
    expected = solution.susceptibility("d", "extended s", 0, np.arange(6)).max()
    assert float(rows[1]["peak_charge_extended_s"]) == pytest.approx(expected)


def test_the_ladders_of_a_cycle_are_freed_without_the_garbage_collector():
    alive = []

    def count(_):
        alive.append(sum(isinstance(x, BondBubble) for x in gc.get_objects()))

    gc.collect()
    gc.disable()
    try:
        qp.solve(MODEL, 3e-2, progress=count)
    finally:
        gc.enable()
    assert len(alive) > 3
    assert alive[3] <= alive[0]
