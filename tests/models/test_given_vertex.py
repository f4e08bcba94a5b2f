"""A fully irreducible vertex of the user's own."""

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.marks import ENGINES_WITH_SLOW_SVD
from tests.oracles.distance import all_points, distance, window_points
from tests.oracles.naive import NaiveSolution
from tests.oracles.reference import DOPED_BATH, DOPED_MODEL

ATOM = qp.HubbardAtom(U=1, beta=1)
BARE = {"d": 1, "m": -1, "s": 2, "t": 0}
ENGINES = ["cross", "svd", "dense"]


def arrays(shape):
    indices = [axis - length // 2 for axis, length in zip(np.indices(shape), shape, strict=True)]
    return {r: ATOM.exact.Lambda[r](*indices) for r in "dmst"}


def continued(r, shape):
    def function(*indices):
        inside = [(i >= -(n // 2)) & (i < n - n // 2) for i, n in zip(indices, shape, strict=True)]
        return np.where(np.all(inside, axis=0), ATOM.exact.Lambda[r](*indices), BARE[r])

    return function


@pytest.mark.parametrize("channels", ["dmst", "dm"])
def test_the_atoms_own_functions_give_the_atom(channels):
    model = qp.AndersonImpurity(1, 1, qp.WideBand(0))
    solution = qp.solve(model, tol=3e-3, irreducible={r: ATOM.exact.Lambda[r] for r in channels})
    assert distance(solution, ATOM.exact) <= 3e-3


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
@pytest.mark.parametrize("shape", [(4, 4, 3), (2, 2, 1), (6, 6, 12)])
def test_arrays_continue_with_the_bare_interaction(engine, shape):
    solution = qp.solve(DOPED_MODEL, 1e-7, R=3, engine=engine, irreducible=arrays(shape))
    naive = NaiveSolution(1, 4, 3, DOPED_BATH, {r: continued(r, shape) for r in "dmst"}, level=-0.1)
    assert distance(solution, naive, all_points(4)) < 1e-6


@pytest.mark.parametrize("engine", ["cross", "svd"])
def test_every_entry_of_an_array_arrives_in_a_large_box(engine):
    given = arrays((12, 12, 7))
    with pytest.raises(qp.ConvergenceError) as caught:
        qp.solve(ATOM, 1e-4, R=14, engine=engine, irreducible=given, max_iterations=1)
    points = np.hstack([all_points(8), window_points(14)])
    for r in "dmst":
        assert caught.value.solution.Lambda[r](*points) == pytest.approx(
            continued(r, (12, 12, 7))(*points), abs=1e-4
        )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_complex_vertex_at_half_filling(engine):
    given = {r: lambda n, n2, m, r=r: BARE[r] * (1 + 0.2j) + 0 * n for r in "dmst"}
    solution = qp.solve(ATOM, 1e-7, R=3, engine=engine, irreducible=given)
    assert distance(solution, NaiveSolution(1, 1, 3, irreducible=given)) < 1e-6


def test_files(tmp_path):
    given = arrays((4, 4, 5))
    np.savez_compressed(tmp_path / "vertex.npz", U=1, **given)
    with h5py.File(tmp_path / "vertex.h5", "w") as file:
        file.update({f"Lambda_{r}": array for r, array in given.items()} | {"beta": 1.0})
    first, *others = (
        qp.solve(ATOM, R=3, engine="dense", irreducible=source)
        for source in (given, tmp_path / "vertex.npz", str(tmp_path / "vertex.h5"))
    )
    assert [distance(other, first) for other in others] == [0, 0]
    with pytest.raises(ValueError, match="vertex.h5 is for beta = 1.0, but the model has beta = 4"):
        qp.solve(DOPED_MODEL, irreducible=tmp_path / "vertex.h5")
    (tmp_path / "vertex.npz").write_bytes((tmp_path / "vertex.npz").read_bytes()[:300])
    with pytest.raises(ValueError, match="nor a whole .npz"):
        qp.solve(ATOM, irreducible=tmp_path / "vertex.npz")


@pytest.mark.parametrize("channel", "dmst")
def test_broken_crossing_symmetry_is_reported(channel):
    given = arrays((8, 8, 8))
    given[channel][4, 4, 5] += 0.01
    with pytest.warns(RuntimeWarning, match="breaks crossing symmetry by 0.01"):
        qp.solve(ATOM, R=3, engine="dense", irreducible=given)


@pytest.mark.parametrize(
    ("change", "match"),
    [
        ({"x": 1}, "unknown channel"),
        ({"s": 2}, "both or neither"),
        ({"d": np.ones((4, 4))}, r"got shape \(4, 4\)"),
        ({"d": np.ones((3, 3, 3))}, "even length"),
        ({"d": np.broadcast_to(1, (1000, 1000, 1000))}, "limit of 256"),
        ({"d": np.full((2, 2, 2), np.nan)}, r"finite, got nan at \(0, 0, 0\)"),
        ({"d": lambda n, n2, m: n[:3]}, "one number for each point"),
        ({"d": lambda n, n2, m: np.where(m == 1, np.inf, 1)}, r"returned inf at .*, 1\)"),
    ],
)
def test_a_bad_vertex(change, match):
    with pytest.raises((TypeError, ValueError), match=match):
        qp.solve(ATOM, irreducible={"d": 1, "m": -1} | change)


def test_an_unphysical_result_is_reported():
    """With the sign of Λ turned against that of U, the second order of Σ has the wrong sign."""
    with (
        pytest.warns(RuntimeWarning, match="unphysical: Im Σ"),
        pytest.warns(RuntimeWarning, match="is -1 and not U = 1"),
    ):
        qp.solve(ATOM, R=5, engine="dense", irreducible={"d": -1, "m": 1})
