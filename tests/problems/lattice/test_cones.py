"""A lattice whose local vertices lie on cones."""

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.distance import window_points
from tests.oracles.lattice import Reference, band, distance

SMALL = qp.HubbardModel(1.5, 1.5, qp.SquareLattice(3, 1, -0.2), density=0.9)


@pytest.fixture(scope="module")
def small():
    return qp.solve(SMALL, 1e-2, engine="cones")


@pytest.mark.parametrize(
    ("name", "tol"),
    [("half", 2e-4), *(slow(name, 2e-4) for name in ("doped", "triangular", "cubic"))],
)
def test_the_references(name, tol):
    reference = Reference(name)
    solution = qp.solve(reference.model, tol, engine="cones")
    assert solution.engine == "cones"
    assert reference.distance(solution) < solution.error_estimate <= tol


def test_without_hopping_and_with_its_vertex_it_is_the_atom_at_any_index():
    atom, points = qp.HubbardAtom(1.5, 1.2), window_points(24, 500)
    model = qp.HubbardModel(atom.U, atom.beta, qp.SquareLattice(2, t=0))
    solution = qp.solve(model, 1e-3, irreducible="exact", engine="cones")
    exact, found = (np.array([x.F[r](*points) for r in "dmst"]) for x in (atom.exact, solution))
    assert found == pytest.approx(exact, abs=solution.error_estimate * abs(exact).max())
    n = np.array([0, 5, 1000, 10**9])
    assert solution.sigma(n, (0, 1)) == pytest.approx(atom.exact.sigma(n), abs=1e-3)
    assert abs(solution.chi["m"](10**12, (1, 0))) < 1e-6


def test_a_core_starts_from_them_and_they_agree(small):
    on_core = qp.solve(SMALL, 2e-3, engine="asymptotic", window=8, start=small)
    assert distance(small, on_core) < small.error_estimate
    ours, theirs = (x.pairing(1)[0].eigenvalue for x in (small, on_core))
    assert ours == pytest.approx(theirs, abs=2e-3)
    assert small.eigenvalues("m")[0] == pytest.approx(on_core.eigenvalues("m")[0], abs=2e-3)


def test_a_file_and_a_checkpoint(small, tmp_path):
    small.save(tmp_path / "a.h5")
    assert distance(qp.load(tmp_path / "a.h5"), small) == 0
    options = {"engine": "cones", "checkpoint": tmp_path / "b.h5"}
    with pytest.raises(qp.ConvergenceError):
        qp.solve(SMALL, 1e-2, max_iterations=3, **options)
    assert distance(qp.solve(SMALL, 1e-2, **options), small) < 1e-2


@pytest.mark.slow
def test_a_cold_free_band_has_lindhards_function():
    solution = qp.solve(qp.HubbardModel(0, 1000, qp.SquareLattice(16), level=0.3), 1e-3)
    energies = band(solution.model.lattice) + 0.3
    shifted = np.roll(energies, (8, 8), (0, 1))
    is_pair = energies * shifted < 0
    expected = (1 / abs(energies - shifted)[is_pair]).sum() / 256
    assert solution.chi["m"](0, (8, 8)) == pytest.approx(expected, solution.error_estimate)


def test_a_level_far_beyond_every_frequency_is_refused():
    with pytest.raises(ValueError, match="cannot be met"):
        qp.solve(qp.HubbardModel(2, 5, qp.SquareLattice(4), level=1e12), 1e-3)
