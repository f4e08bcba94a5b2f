"""What is saved comes back whole, and what is not a whole file is refused."""

import errno
import os
import resource
import signal

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.distance import all_points, distance, scales, vertex_values
from tests.oracles.reference import DATA, DOPED_BATH, DOPED_MODEL, PAPER_MODEL

NUMBERS = (
    "density level double_occupancy quasiparticle_weight pauli_error error_estimate tol R "
    "converged history bond_dims"
)
TABLE = qp.TabulatedBath(4, DOPED_BATH((2 * np.arange(40) + 1) * np.pi / 4))


def assert_same(found, expected):
    points, n = all_points(4), scales(2 ** (expected.R - 1), 12)
    assert np.array_equal(vertex_values(found, points), vertex_values(expected, points))
    for name in NUMBERS.split():
        assert getattr(found, name) == getattr(expected, name)
    for read in (
        lambda s: s.sigma(n),
        lambda s: s.green(n),
        lambda s: s.chi["m"](n),
        lambda s: s.Lambda["s"](*points),
    ):
        assert np.array_equal(read(found), read(expected))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (PAPER_MODEL, {"R": 3, "engine": "svd", "max_bond": 30, "mixing": 0.8}),
        (DOPED_MODEL, {"R": 3, "boundary": "open", "engine": "cross"}),
        (qp.HubbardAtom(0.5, 1), {}),
        (qp.HubbardAtom(1, 1, density=0.6), {"R": 4, "engine": "dense"}),
        (qp.AndersonImpurity(0.01, 4, lambda nu: DOPED_BATH(nu)), {"R": 20, "engine": "cross"}),
        (
            qp.AndersonImpurity(1, 4, TABLE),
            {"R": 3, "engine": "dense", "irreducible": {"d": 1, "m": -1}},
        ),
        (qp.AndersonImpurity(1, 4, qp.DiscreteBath([], [])), {"R": 3, "engine": "dense"}),
    ],
)
def test_a_solution_comes_back_bit_for_bit(tmp_path, model, options):
    solution = qp.solve(model, 1e-2, **options)
    solution.save(tmp_path / "once.h5")
    qp.load(tmp_path / "once.h5").save(str(tmp_path / "twice.h5"))
    loaded = qp.load(str(tmp_path / "twice.h5"))
    assert_same(loaded, solution)
    assert distance(qp.solve(loaded.model, 1e-2, start=loaded, **options), solution) < 1e-2


def test_h5py_alone_reads_the_first_frequencies(tmp_path, small_solution):
    small_solution.save(tmp_path / "result.h5")
    with h5py.File(tmp_path / "result.h5") as file:
        assert (file.attrs["format_version"], file.attrs["package_version"]) == (4, qp.__version__)
        assert dict(file["model/bath"].attrs) == {"kind": "flat", "V": 2, "D": 10}
        n = file["results/n"][()]
        assert np.array_equal(file["results/sigma"], small_solution.sigma(n))
        assert np.array_equal(file["results/green"], small_solution.green(n))
        assert np.array_equal(file["results/chi_m"], small_solution.chi["m"](n))
    assert qp.load(tmp_path / "result.h5").model == PAPER_MODEL


def test_a_file_of_format_version_1_opens():
    solution = qp.load(DATA / "format_version_1.h5")
    assert solution.model == DOPED_MODEL
    assert solution.converged
    fresh = qp.solve(DOPED_MODEL, 1e-9, R=solution.R, engine="dense")
    assert distance(solution, fresh) <= solution.tol
    assert solution.chi["m"](0) == pytest.approx(fresh.chi["m"](0), abs=solution.tol)


def test_files_that_cannot_be_read(tmp_path):
    whole, path = (DATA / "format_version_1.h5").read_bytes(), tmp_path / "bad.h5"
    for content, match in [
        (b"", "not an HDF5 file"),
        (b"U = 1", "not an HDF5 file"),
        (whole[: len(whole) // 2], "truncated"),
        (whole[:-1], "truncated"),
        ((DATA / "baths/delta_triqs.h5").read_bytes(), "no solution or checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"bad.h5 .*{match}"):
            qp.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 5
    with pytest.raises(ValueError, match="newer format version 5"):
        qp.load(path)
    with pytest.raises(FileNotFoundError):
        qp.load(tmp_path / "missing.h5")


def test_a_flipped_bit_never_gives_other_numbers(tmp_path):
    whole, path = (DATA / "format_version_1.h5").read_bytes(), tmp_path / "bad.h5"
    expected, refused = qp.load(DATA / "format_version_1.h5"), 0
    with h5py.File(DATA / "format_version_1.h5") as file:
        chunks = [file[f"tensors/Phi_{r}/core_1"].id.get_chunk_info(0) for r in "dmst"]
    for position in [chunk.byte_offset + 22 for chunk in chunks] + list(range(60, 700, 90)):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 4]) + whole[position + 1 :])
        try:
            assert_same(qp.load(path), expected)
        except ValueError:
            refused += 1
    assert refused >= len(chunks)


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, small_solution):
    path = tmp_path / "result.h5"
    path.write_bytes(earlier := (DATA / "format_version_1.h5").read_bytes())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(OSError, match="result.h5") as caught:
            small_solution.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert caught.value.errno == errno.EFBIG
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_survive_and_a_pipe_is_refused(tmp_path, small_solution):
    real, link, pipe = tmp_path / "real.h5", tmp_path / "link.h5", tmp_path / "pipe"
    real.touch(0o600)
    link.symlink_to(real)
    small_solution.save(link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777, qp.load(real).R) == (True, 0o600, 4)
    os.mkfifo(pipe)
    with pytest.raises(OSError, match="not a file"):
        small_solution.save(pipe)
