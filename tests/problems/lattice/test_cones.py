"""A lattice whose local vertices lie on cones."""

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.distance import window_points
from tests.oracles.lattice import Reference, band, distance, zone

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


@pytest.mark.filterwarnings("ignore:the irreducible vertex")
def test_a_lambda_that_is_too_rough_leaves_its_solution_in_the_error():
    atom, n, m = qp.HubbardAtom(1, 1), np.arange(-4, 4), np.arange(-4, 5)
    model = qp.HubbardModel(1, 1, qp.SquareLattice(4))
    cut = {r: f(*np.ix_(n, n, m)) for r, f in atom.exact.Lambda.items()}
    with pytest.raises(qp.ConvergenceError, match="more gain too little") as caught:
        qp.solve(model, irreducible=cut)
    best, whole = caught.value.solution, qp.solve(model, 1e-3, irreducible="exact")
    assert best.sigma(0, (1, 0)) == pytest.approx(whole.sigma(0, (1, 0)), abs=1e-4)


def test_a_file_and_a_checkpoint(small, tmp_path):
    small.save(tmp_path / "a.h5")
    assert distance(qp.load(tmp_path / "a.h5"), small) == 0
    options = {"engine": "cones", "checkpoint": tmp_path / "b.h5"}
    with pytest.raises(qp.ConvergenceError):
        qp.solve(SMALL, 1e-2, max_iterations=3, **options)
    assert distance(qp.solve(SMALL, 1e-2, **options), small) < 1e-2


def test_a_cold_free_band_has_lindhards_function():
    solution = qp.solve(qp.HubbardModel(0, 1000, qp.SquareLattice(16), level=0.3), 1e-3)
    energies = band(solution.model.lattice) + 0.3
    shifted = np.roll(energies, (8, 8), (0, 1))
    is_pair = energies * shifted < 0
    expected = (1 / abs(energies - shifted)[is_pair]).sum() / 256
    assert solution.chi["m"](0, (8, 8)) == pytest.approx(expected, solution.error_estimate)


@pytest.mark.parametrize(("U", "level"), [(2, 12), (-2, 8), (2, -14)])
def test_an_empty_or_full_band_has_nothing_negative(U, level):
    solution = qp.solve(qp.HubbardModel(U, 5, qp.SquareLattice(4), level=level), 1e-2)
    assert 0 <= solution.double_occupancy == pytest.approx(float(level < 0), abs=1e-6)
    assert 0 <= solution.density == pytest.approx(2 * (level < 0), abs=1e-6)
    for chi in solution.chi.values():
        assert 0 <= chi(0, zone(solution)).min() <= chi(0, zone(solution)).max() < 1e-6


def test_a_hot_doped_lattice_is_within_its_estimate():
    model = qp.HubbardModel(3, 0.3, qp.SquareLattice(6, 1, -0.2), density=0.6)
    solution = qp.solve(model, 1e-3)
    assert distance(solution, qp.solve(model, 2e-5)) < solution.error_estimate


def test_a_level_far_beyond_every_frequency_is_refused():
    with pytest.raises(ValueError, match="too large for the energies"):
        qp.solve(qp.HubbardModel(2, 5, qp.SquareLattice(4), level=1e12), 1e-3)
