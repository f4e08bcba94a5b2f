"""Results that cannot be physical, and a Λ in other conventions, are warned of for good."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._domain.box import Box
from qttparquet._dyson.impurity import ImpurityPropagator
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._results.physicality import unphysical
from qttparquet._solver.arguments import check_request
from tests.marks import slow

RUN = "[model]\nU = 0.2\nbeta = 3\n[solver]\nR = 5\nengine = 'dense'\ntol = 1e-3\n"


def faults(model, sigma):
    def dynamic(points):
        return sigma(1j * (2 * points[0] + 1) * np.pi / model.beta)

    return unphysical(ImpurityPropagator(model, SelfEnergy(Box(20), True, dynamic)), {}, 1e-4, 1e-4)


def test_only_a_static_chi_must_be_positive():
    atom = qp.HubbardAtom(1, 1, -0.3)
    solution = qp.solve(atom, 1e-6)
    assert solution.chi["m"]([0, 1]) == pytest.approx([0.308792, -9e-6], abs=1e-6)
    assert solution.warnings == ()
    propagator = ImpurityPropagator(atom, SelfEnergy(Box(20), True, lambda n: 0j * n[0]))
    assert "the static χ_m = -1 < 0" in unphysical(propagator, {"m": lambda m: m - 1.0}, 1e-4, 0)[0]


@pytest.mark.parametrize("level", [-9, -1, 0.3, 9])
def test_the_exact_atom_is_physical_up_to_its_bounds(level):
    weights = np.exp(-5 * np.array([0, level, level, 2 * level + 2]))
    n = (weights[1] + weights[3]) / weights.sum()
    atom = qp.HubbardAtom(2, 5, density=np.clip(2 * n, 1e-6, 2 - 1e-6))
    assert faults(atom, lambda z: 4 * n * (1 - n) / (z - level - 2 * (1 - n))) == []


@pytest.mark.parametrize(
    ("U", "density", "bounds"), [(2, 1, "0 .. 0.5"), (2, 1.2, "0.2 .. 0.6"), (-2, 0.8, "0 .. 0.4")]
)
def test_a_double_occupancy_beyond_its_bounds(U, density, bounds):
    """A causal Σ of thrice the atom's weight passes every test of sign."""
    (fault,) = faults(qp.HubbardAtom(U, 5, density=density), lambda z: 3 / z)
    assert fault.startswith("the solution is unphysical: the double occupancy")
    assert fault.endswith(f"lies outside {bounds}")


def test_a_lattice_warns_of_a_double_occupancy_that_it_rounds_to_its_bound(monkeypatch):
    monkeypatch.setattr("qttparquet._parquet.observables.double_occupancy", lambda _: -0.008)
    with pytest.warns(RuntimeWarning, match="the double occupancy -0.008 lies outside"):
        solution = qp.solve(qp.HubbardModel(1, 1, qp.SquareLattice(4)), 1e-2, method="parquet")
    assert solution.double_occupancy == 0


def test_a_density_beyond_its_bounds():
    (fault,) = faults(qp.HubbardAtom(0.01, 5, level=1), lambda z: 0.9 * z * (abs(z) < 9))
    assert "the density -" in fault


def atom_table(atom, half, factor):
    cube = np.ix_(*[np.arange(-half, half)] * 3)
    return {r: factor * atom.exact.Lambda[r](*cube) for r in "dmst"}


@pytest.mark.parametrize("half", [2, 12])
@pytest.mark.parametrize("beta", [0.3, 1.2, 10, 200])
@pytest.mark.parametrize(("power", "name"), [(1, "β"), (2, "β²"), (-1, "1/β"), (-2, "1/β²")])
def test_a_factor_of_beta_is_named(beta, power, name, half):
    atom = qp.HubbardAtom(1.5 / beta, beta)
    (doubt,) = check_request(atom, irreducible=atom_table(atom, half, beta**power))[0].doubts
    assert f"seems to be {name} times ours" in doubt


@pytest.mark.parametrize(
    ("factor", "cause"), [(-5, "be -β times"), (0.5, "see the manual"), (-1, "see the manual")]
)
def test_a_function_with_another_limit(factor, cause):
    atom = qp.HubbardAtom(0.4, 5)
    given = {r: lambda *n, r=r: factor * atom.exact.Lambda[r](*n) for r in "dm"}
    (doubt,) = check_request(atom, irreducible=given)[0].doubts
    assert "does not tend to the bare interaction" in doubt
    assert cause in doubt


@pytest.mark.parametrize(
    ("U", "beta", "half"), [(3.3, 1, 6), (0.3, 10, 16), (-1, 1.1, 2), slow(2, 20, 64)]
)
def test_a_true_vertex_raises_no_doubt(U, beta, half):
    atom = qp.HubbardAtom(U, beta)
    assert check_request(atom, irreducible=atom_table(atom, half, 1))[0].doubts == ()


def test_warnings_are_stored_and_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN + "irreducible = {d = -0.6, m = 0.6}")
    with pytest.warns(RuntimeWarning) as caught:
        solution = qp.solve(
            qp.HubbardAtom(0.2, 3), 1e-3, R=5, engine="dense", irreducible={"d": -0.6, "m": 0.6}
        )
    said = tuple(str(warning.message) for warning in caught)
    assert ["-β times ours" in said[0], "unphysical" in said[1]] == [True, True]
    solution.save("out.h5")
    assert solution.warnings == qp.load("out.h5").warnings == said

    assert main(["info", "out.h5"]) == 0
    assert "".join(f"warning: {message}\n" for message in said) in capsys.readouterr().out
    for _ in ("solved", "skipped"):
        assert main(["sweep", "run.toml", "--set=solver.engine=cross", "--over=solver.R=5"]) == 0
        assert "1 with a warning" in capsys.readouterr().out
        with Path("run-sweep/summary.csv").open(encoding="utf-8") as file:
            (row,) = csv.DictReader(file)
        assert row["message"] == "; ".join(f"warning: {message}" for message in said)

    with h5py.File("out.h5", "r+") as file:
        del file["results"].attrs["warnings"]
    assert qp.load("out.h5").warnings == said[1:]
