"""Files, starts, the command line, MPI and bad input, for a lattice."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.oracles.lattice import distance, zone

MODEL = qp.HubbardModel(2, 2, qp.SquareLattice(4, 1, -0.1), density=0.9)
RUN = """
[model]
kind = "hubbard"
U = 2
beta = 2
density = 0.9
[lattice]
size = 4
t2 = -0.1
[solver]
tol = 1e-2
"""


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, 1e-2)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN)


def test_files_pickles_and_threads_keep_every_bit(solution):
    solution.save("a.h5")
    for other in (
        qp.load("a.h5"),
        pickle.loads(pickle.dumps(solution)),
        qp.solve(MODEL, 1e-2, threads=3),
    ):
        assert (type(other), other.model) == (qp.LatticeSolution, MODEL)
        assert distance(other, solution) == 0
    with h5py.File("a.h5") as file:
        assert file["results/sigma_k"][2, 1, 3] == pytest.approx(solution.sigma(3, (2, 1)))


@pytest.mark.parametrize(
    "other",
    [
        replace(MODEL, beta=1.7),
        replace(MODEL, lattice=qp.SquareLattice(6)),
        qp.HubbardModel(-1, 2, qp.SquareLattice(2)),
        qp.HubbardAtom(1, 1),
    ],
)
def test_a_start_from_another_model(solution, other):
    start = qp.solve(other, 3e-2, engine="auto")
    assert distance(qp.solve(MODEL, 1e-2, start=start), solution) < 1e-2


def test_an_impurity_starts_from_a_lattice(solution):
    atom = qp.HubbardAtom(1, 1)
    for engine in ("dense", "cones"):
        found = qp.solve(atom, 1e-2, engine=engine, start=solution)
        assert found.sigma(0) == pytest.approx(atom.exact.sigma(0), abs=1e-2)


def test_the_command_line_with_a_checkpoint(solution, capsys):
    command = ["solve", "run.toml", "-o", "out.h5"]
    assert main([*command, "--set=solver.max_iterations=3"]) == 1
    assert main(["info", "out.checkpoint.h5"]) == main(["plot", "out.checkpoint.h5"]) == 0
    assert main([*command, "--set=lattice.size=6"]) == 2
    assert "another problem: lattice is" in capsys.readouterr().err
    assert main(command) == 0
    assert "correlation_length" in capsys.readouterr().out
    loaded = qp.load("out.h5")
    assert distance(loaded, solution) < 1e-2
    assert main(["export", "out.h5", "--momentum", "2", "0", "-o", "a.csv"]) == 0
    first = next(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert float(first["Im_Sigma"]) == pytest.approx(loaded.sigma(0, (2, 0)).imag)
    assert float(first["chi_m"]) == pytest.approx(loaded.chi["m"](0, (2, 0)))
    assert (
        main(["export", "out.h5", "--momentum", "2", "2", "--vertex=F", "-n2", "-o", "a.npz"]) == 0
    )
    assert np.load("a.npz")["F_m"][2, 1, 2] == pytest.approx(loaded.F["m"](0, -1, 0, (2, 2)))
    for only in ("gap", "sigma", "vertex"):
        assert main(["plot", "out.h5", "-f", "--only", only]) == 0


def test_a_sweep(solution):
    assert main(["sweep", "run.toml", "--over=lattice.size=2,4", "-j1", "-q"]) == 0
    rows = list(csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines()))
    assert float(rows[1]["chi_m_peak"]) == pytest.approx(solution.chi["m"](0, zone(solution)).max())


@pytest.mark.parametrize("pairs", [[(0, 0), (2, 2)], ((0, 0), (2, 2)), np.array([[0, 0], [2, 2]])])
def test_two_momenta_are_ambiguous(solution, pairs):
    chi = solution.chi["m"]
    with pytest.raises(IndexError, match=r"qttparquet.momenta.*\(qx values, qy values\)"):
        chi(0, pairs)
    assert [*chi(0, ([0, 0], [2, 2]))] == [chi(0, (0, 2))] * 2
    assert [*chi(0, qp.momenta(pairs))] == [chi(0, (0, 0)), chi(0, (2, 2))]
    with pytest.raises(ValueError, match="pairs"):
        qp.momenta([0.5, 1])


@pytest.mark.parametrize("U", [1e-100, 1e-160, -1e-300])
def test_a_tiny_interaction(U):
    solution = qp.solve(qp.HubbardModel(U, 1, qp.SquareLattice(2)), 1e-2)
    assert solution.F["m"](0, 0, 0) / U == pytest.approx(-1)


def test_the_limits_of_the_density_are_exact():
    with pytest.raises(ValueError, match="from 1e-06 to 1.999999, got 2"):
        replace(MODEL, density=2)


@pytest.mark.parametrize("momentum", [(0.5, 0), (np.pi, np.pi), (0, 5), 3, (1, 2, 3), "M"])
def test_a_bad_momentum(solution, momentum):
    for function in (
        solution.sigma,
        solution.chi["m"],
        lambda n, q: solution.Gamma["d"](n, n, n, q),
    ):
        with pytest.raises(IndexError, match=r"pair|integer|outside"):
            function(0, momentum)


def test_bad_requests(monkeypatch):
    with pytest.raises(TypeError, match="size must be an integer"):
        qp.SquareLattice(4.5)
    with pytest.raises(TypeError, match="lattice must be"):
        qp.HubbardModel(1, 1, 16)
    for engine in ("svd", "cross"):
        with pytest.raises(ValueError, match=f"'{engine}' does not solve a HubbardModel"):
            qp.solve(MODEL, engine=engine)
    monkeypatch.setattr("qttparquet._problems.lattice.system.memory_limit", lambda: 16e9)
    with pytest.raises(ValueError, match=r"1024 sites .* GB of memory"):
        qp.solve(qp.HubbardModel(2, 2000, qp.SquareLattice(1024)))
    lopsided = {"d": lambda n, n2, m: 2 + 0.1 / (1 + (2 * n + 1) ** 2), "m": -2, "s": 4, "t": 0}
    with pytest.raises(ValueError, match="on a lattice"), pytest.warns(RuntimeWarning):
        qp.solve(MODEL, irreducible=lopsided)
    assert main(["solve", "run.toml", "--set=model.kind=atom"]) == 2
    assert main(["solve", "run.toml", "--set=lattice.tt=1"]) == 2
