"""The Hubbard model on trains, against the tables, the atom and cones."""

import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.box import Box
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._problems.lattice.trains.extent import beside_trains
from qttparquet._solver.arguments import check_request
from tests.marks import slow
from tests.oracles.distance import all_points
from tests.oracles.lattice import Reference, distance, zone

N = np.arange(-3, 3)
SMALL = qp.HubbardModel(1, 2, qp.SquareLattice(4))
ON_TRAINS = {"engine": "cross", "window": 16}
"""The narrow window allows the smallest box."""


@pytest.fixture(scope="module")
def small():
    return qp.solve(SMALL, 3e-2, **ON_TRAINS)


@pytest.mark.parametrize(
    ("name", "tol"), [("half", 1e-2), slow("doped", 1e-2), slow("half", 3e-4), slow("doped", 3e-4)]
)
def test_the_references(name, tol):
    reference = Reference(name)
    solution = qp.solve(reference.model, tol, **ON_TRAINS)
    assert reference.distance(solution) < solution.error_estimate <= tol
    for name in ("density", "double_occupancy"):
        assert getattr(solution, name) == pytest.approx(reference.values[name][0].real, abs=tol / 3)


def test_without_hopping_and_with_its_vertex_it_is_the_atom_in_the_whole_window():
    atom, lattice, tol = qp.HubbardAtom(1.5, 1.2), qp.SquareLattice(2, t=0), 1e-2
    model = qp.HubbardModel(atom.U, atom.beta, lattice)
    solution = qp.solve(model, tol, irreducible="exact", **ON_TRAINS)
    points = all_points(solution.window)
    exact = np.array([atom.exact.F[r](*points) for r in "dmst"])
    found = np.array([solution.F[r](*points, (1, 0)) for r in "dmst"])
    assert found == pytest.approx(exact, abs=solution.error_estimate * abs(exact).max())
    assert solution.sigma(N, (0, 1)) == pytest.approx(atom.exact.sigma(N), abs=tol / 5)


def test_each_engine_starts_from_the_other_and_they_agree(small):
    on_cones = qp.solve(SMALL, 1e-3, engine="cones", start=small)
    again = qp.solve(SMALL, 3e-2, start=on_cones, **ON_TRAINS)
    for solution in (small, again):
        assert distance(solution, on_cones) < solution.error_estimate
    ours, theirs = ([x.eigenvalue for x in y.pairing(2)] for y in (small, on_cones))
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_without_interaction():
    model = replace(SMALL, U=0, density=0.8)
    ours, theirs = (qp.solve(model, 1e-4, **x) for x in (ON_TRAINS, {"engine": "cones"}))
    assert ours.chi["m"](N, zone(ours)) == pytest.approx(theirs.chi["m"](N, zone(ours)), abs=1e-5)
    assert ours.double_occupancy == pytest.approx(0.16)


def test_files_checkpoints_and_ranks(small, tmp_path):
    small.save(saved := tmp_path / "a.h5")
    with h5py.File(saved) as file:
        assert file.attrs["format_version"] == 2
    script = (
        "import sys, qttparquet as qp; from mpi4py import MPI; rank = MPI.COMM_WORLD.rank; "
        f"found = qp.solve(qp.load(sys.argv[1]).model, 3e-2, threads=2 - rank, **{ON_TRAINS}); "
        "rank and found.save(sys.argv[2])"
    )
    launch = [Path(sys.executable).with_name("mpiexec"), "-n", "2", sys.executable, "-c", script]
    subprocess.run([*launch, saved, tmp_path / "b.h5"], check=True, timeout=300)
    for other in (qp.load(saved), pickle.loads(pickle.dumps(small)), qp.load(tmp_path / "b.h5")):
        assert distance(other, small) == 0
    with pytest.raises(qp.ConvergenceError):
        qp.solve(SMALL, 3e-2, checkpoint=tmp_path / "c.h5", max_iterations=2, **ON_TRAINS)
    resumed = qp.solve(SMALL, 3e-2, checkpoint=tmp_path / "c.h5", **ON_TRAINS)
    assert distance(resumed, small) < small.error_estimate


@pytest.mark.parametrize(
    ("beta", "options", "engine"),
    [
        (5, {"tol": 3e-4}, "cones"),
        (50, {"tol": 1e-2, "engine": "asymptotic"}, "cones"),
        (5, {"window": 100}, "cones"),
        (5, {"max_bond": 50}, "cross"),
        (5, {"R": 7}, "cones"),
        (5, {"R": 8}, "cross"),
    ],
)
def test_the_default_engine(beta, options, engine):
    request, _ = check_request(qp.HubbardModel(2, beta, qp.SquareLattice(16)), **options)
    assert request.settings.engine == engine


def test_the_static_pairs_keep_their_phase():
    """Noise that gave it one would grow in each cycle, as the inverse of their margin."""
    model = qp.HubbardModel(-1.5, 2, qp.SquareLattice(4), density=0.8)
    solution = qp.solve(model, 1e-1, **ON_TRAINS)
    at_peak, elsewhere = (solution.Phi["s"](N, 2, 0, q) for q in ((0, 0), (2, 1)))
    assert (at_peak - elsewhere).imag == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(("R", "degree"), [(7, 3), (7, 10), (11, 5), (11, 6), (14, 8)])
def test_the_sums_of_a_plane_tell_all_its_nodes_apart(R, degree):
    """Else the smoothed Γ is far off at single frequencies, while all its sums are right."""
    frequencies = Frequencies(beside_trains(Box(R), 0.1)._replace(degree=degree))
    for m in frequencies.grid.planes:
        if m <= frequencies.extent.reach:
            plane = frequencies.plane(m)
            scaled = plane.overlaps / np.sqrt(np.outer(plane.spacings, plane.spacings))
            assert np.linalg.cond(scaled) < 1e3


@pytest.mark.slow
def test_a_cold_antiferromagnet_against_cones():
    """Its margin is below 1e-2, and magnifies the noise of the trains."""
    model = qp.HubbardModel(2, 30, qp.SquareLattice(32))
    solution, truth = qp.solve(model, 1e-2, engine="cross"), qp.solve(model, 4e-3)
    assert distance(solution, truth) < solution.error_estimate
    point = (-28, -28, 54, (0, 0))
    assert solution.Phi["m"](*point) == pytest.approx(truth.Phi["m"](*point), abs=2e-2)
