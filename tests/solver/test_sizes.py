"""The infinite lattice."""

from dataclasses import replace

import pytest

import qttparquet as qp
from qttparquet._results.solution import record_of
from qttparquet._solver import sizes
from qttparquet._solver.arguments import check_request
from qttparquet._solver.checkpoint import why_stale


@pytest.mark.parametrize(
    ("kind", "U", "method"),
    [(qp.SquareLattice, 2, None), (qp.SquareLattice, 5, "dmft"), (qp.HoneycombLattice, 2, None)],
)
@pytest.mark.filterwarnings("ignore:.*nears the size")
def test_it_is_within_tol_of_a_far_larger_lattice(kind, U, method, tmp_path):
    model = qp.HubbardModel(U, 2, kind(4), level=-0.6)
    found = qp.solve(model, 1e-2, method=method, infinite=True, checkpoint=tmp_path / "state.h5")
    large = qp.solve(replace(model, lattice=kind(24)), 3e-3, method=method)
    size = found.model.lattice.size
    assert 4 < size < 24
    assert 0 < found.size_error < found.error_estimate <= found.tol == 1e-2
    for share in (0, 0.5):
        k, theirs = (int(share * size),) * 2, (int(share * 24),) * 2
        assert abs(found.sigma(0, k) - large.sigma(0, theirs)).max() < U * found.error_estimate
        assert found.chi["m"](0, k) == pytest.approx(large.chi["m"](0, theirs), abs=5e-3)
    assert not [*tmp_path.iterdir()]
    found.save(tmp_path / "result.h5")
    kept = qp.load(tmp_path / "result.h5")
    assert kept.error_estimate == found.error_estimate
    same, finite = (check_request(model, 1e-2, method, infinite=x)[0] for x in (True, False))
    assert why_stale(record_of(kept), same) is None
    assert "infinite" in why_stale(record_of(kept), finite)


def test_a_strip_keeps_its_width_and_a_hexagon_its_corners():
    strip = qp.Lattice({(1, 0): -1, (-1, 0): -1, (0, 1): -1, (0, -1): -1}, (16, 2))
    for lattice, shape in ((strip, (24, 2)), (qp.TriangularLattice(6), (12, 12))):
        assert sizes.larger(qp.HubbardModel(1, 1, lattice)).lattice.shape == shape


def test_a_lattice_that_cannot_grow_enough(monkeypatch):
    monkeypatch.setattr(sizes, "MOST_CELLS", 100)
    with pytest.raises(qp.ConvergenceError, match="from its size") as caught:
        qp.solve(qp.HubbardModel(0, 20, qp.SquareLattice(4)), 1e-2, infinite=True)
    assert caught.value.solution.size_error > 1e-2
    with pytest.raises(ValueError, match="infinite needs a lattice"):
        qp.solve(qp.HubbardAtom(1, 1), infinite=True)
