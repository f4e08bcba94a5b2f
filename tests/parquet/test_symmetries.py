import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._engines.tensor import Truncation
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._parquet.symmetries import MirrorSymmetry
from qttparquet._solver.arguments import check_request
from qttparquet._support.workers import start_workers
from tests.oracles.defect import defect
from tests.oracles.distance import all_points, distance, window_points

R = 4
AXES = Box(R).axes(OF_VERTEX)
POINTS = all_points(2 ** (R - 1))
HAS_IMAGE = POINTS[2] > -(2 ** (R - 1))


def exactly(name):
    return Truncation(name, 1e-12, denoise=True)


def mirror_symmetric(n, n2, m):
    return 1 / ((1j * (n + 0.5) + 1) * (1j * (n2 + m + 0.5) - 2)) + (m == 0) * (n == n2)


def test_half_of_a_complex_vertex_gives_the_whole():
    engine = CrossEngine(Box(R), is_complex=True, max_bond=None)
    symmetry = MirrorSymmetry(engine, has_pseudospin=False)
    part = symmetry.part(engine.store(engine.sample(mirror_symmetric, AXES), exactly("f")))
    expected = mirror_symmetric(*POINTS)
    np.testing.assert_allclose(part(POINTS), expected * (POINTS[2] >= 0), atol=1e-10)
    for whole in (symmetry.view(part), symmetry.whole(part), symmetry.whole(part, exactly("w"))):
        np.testing.assert_allclose(whole(POINTS), expected * HAS_IMAGE, atol=1e-10)


@pytest.mark.parametrize("U", [1.3, -2.0])
def test_twins_are_the_pairing_channels_of_the_atom(U):
    exact = qp.HubbardAtom(U, beta=1).exact
    engine = CrossEngine(Box(R), is_complex=False, max_bond=None)
    symmetry = MirrorSymmetry(engine, has_pseudospin=True)
    with start_workers(1) as workers:
        phi = workers.run(
            symmetry.tasks(
                lambda r: engine.store(engine.sample(exact.Phi[r], AXES), exactly(r)), exactly
            )
        )
    points = all_points(4)
    for r in "st":
        for twin in (phi[r], symmetry.with_twins({x: phi[x] for x in "dm"})[r]):
            np.testing.assert_allclose(twin(points), exact.Phi[r](*points), atol=1e-9)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_lambda_holds_up_to_the_edges_of_the_box(boundary):
    atom = qp.HubbardAtom(U=1, beta=1)
    solution = qp.solve(atom, tol=1e-2, boundary=boundary, engine="cross")
    assert distance(solution, atom.exact) < 1e-2
    half = 2 ** (solution.R - 1)
    corners = np.ix_(*[[-half, 0, half - 1]] * 3)
    for r in "dmst":
        np.testing.assert_allclose(
            solution.Lambda[r](*corners), atom.exact.Lambda[r](*corners), atol=1e-2
        )


@pytest.mark.parametrize(("U", "tol"), [(1, 1e-4), (-1.3, 1e-4)])
def test_lambda_keeps_its_narrow_lines_in_every_channel(U, tol):
    atom = qp.HubbardAtom(U, beta=1)
    with pytest.raises(qp.ConvergenceError) as stopped:
        qp.solve(atom, tol, max_iterations=1)
    solution = stopped.value.solution
    points = window_points(solution.R, 20_000)
    for r in "dmst":
        error = abs(solution.Lambda[r](*points) - atom.exact.Lambda[r](*points)).max()
        assert error < tol * abs(U) / 2


@pytest.mark.slow
def test_a_doped_solution_is_that_of_a_run_without_symmetries():
    model = qp.HubbardAtom(U=0.7, beta=2, level=0.2)
    halved = qp.solve(model, tol=3e-3)
    whole = qp.solve(model, tol=3e-3, R=halved.R, engine="cross")
    assert distance(halved, whole, window_points(halved.R, 1000)) < 3e-3
    assert defect(halved) < 3e-3


def test_the_defect_sees_a_box_that_is_too_small():
    assert defect(qp.solve(qp.HubbardAtom(U=2, beta=1), R=6, engine="dense", tol=1e-2)) > 1e-3


@pytest.mark.parametrize(("image", "is_symmetric"), [(0.1 - 0.2j, True), (0.1, False)])
def test_one_far_entry_of_a_table_decides_its_symmetry(image, is_symmetric):
    table = np.ones((64, 64, 63), complex)
    table[32 + 17, 32 - 26, 31 + 23] += 0.1 + 0.2j
    table[31 - 17, 31 + 26, 31 - 23] += image
    _, vertex = check_request(
        qp.HubbardAtom(1, 1), irreducible={"d": table, "m": -np.ones((2, 2, 2))}
    )
    assert vertex.is_mirror_symmetric is is_symmetric
