"""Every layout of one function gives the same F; what a file leaves open, its data decide."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.analysis import writers
from tests.oracles.two_particle import box, errors_of_measured

DATA = Path("tests/data/g2")
REFERENCE = json.loads(Path("tests/data/g2_doped.json").read_text())
EXACT = {key: np.array(pairs) @ [1, 1j] for key, pairs in REFERENCE["values"].items()}
POINTS, GAMMA_POINTS = (np.array(REFERENCE[key]).T for key in ("points", "Gamma_points"))


def assert_reference(vertex, of_F):
    for r in "dmst":
        assert vertex.F[r](*POINTS) == pytest.approx(EXACT[f"F_{r}"], abs=of_F)
    for r in "dm":
        gamma, chi = EXACT[f"Gamma_{r}"], EXACT[f"chi_{r}"].real
        error = abs(vertex.Gamma[r](*GAMMA_POINTS) - gamma).max() / abs(gamma).max()
        assert error < min(1e-3, vertex.error_estimate)
        assert vertex.chi[r](range(4)) == pytest.approx(chi, abs=1e-3 * chi.max())
    assert vertex.density == pytest.approx(EXACT["density"][0].real, abs=1e-6)
    assert vertex.double_occupancy == pytest.approx(EXACT["double_occupancy"][0].real, abs=1e-4)


def test_the_example(sample):
    assert_reference(sample, 1e-9)
    assert sample.green(range(4)) == pytest.approx(EXACT["G"], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "reading"),
    [
        ("w2dyn_g4iw.hdf5", {}, "G2 in ph notation ("),
        ("w2dyn_worm_convention1.hdf5", {}, "G2 in ph notation with the other sign"),
        ("g4iw_sym.hdf5", {"green": DATA / "1p-data.hdf5"}, "G2 in ph notation with the other"),
        ("vert_chi_shifted", {"green": DATA / "gm_wim", "U": 2}, "χ in ph notation ("),
    ],
)
def test_samples(name, options, reading):
    vertex = qp.read_vertex(DATA / name, **options)
    assert f"; {reading}" in vertex.description
    assert_reference(vertex, 1e-9)


def test_noise_gives_way_to_the_asymptotic_form(sample):
    """In the file itself, F is off by 20 at the edge."""
    noisy, points = qp.read_vertex(DATA / "w2dyn_worm_noisy.hdf5"), box(12, 5)
    assert_reference(noisy, 1e-2)
    assert abs(noisy.F["d"](*points) - sample.F["d"](*points)).max() < 0.2


def assert_same(vertex, small, allowed=1e-9):
    points = box(2, 1)
    for r in "dm":
        assert vertex.F[r](*points) == pytest.approx(small.vertex.F[r](*points), abs=allowed)
    assert vertex.chi["m"](0) == pytest.approx(small.exact.static_chi_m(), rel=1e-3)


def test_noise_without_error_bars(small):
    noise = np.random.default_rng(0).normal(0, 1e-5, (*small.values.shape, 2)) @ [1, 1j]
    vertex = qp.read_vertex(small.values + noise, green=small.green, U=small.U, beta=small.beta)
    assert_same(vertex, small, 0.06)  # three times the noise there
    assert abs(vertex.F["d"](*small.points) - small.vertex.F["d"](*small.points)).max() < 0.2


def test_triqs_in_block_order_abba_with_a_block_that_was_not_computed(small, tmp_path):
    up_up, up_down = small.values
    blocks = {"up_up": up_up, "up_dn": up_up - up_down, "dn_up": 0 * up_up, "dn_dn": up_up}
    path = writers.triqs(tmp_path / "g2.h5", blocks, small.green, small.beta, "run/G2_iw_ph")
    vertex = qp.read_vertex(path, U=small.U)
    assert "ABBA" in vertex.description
    assert_same(vertex, small)


def test_triqs_with_spin_as_matrix_index_and_U_beside_it(small, tmp_path):
    matrix = np.zeros((*small.values.shape[1:], 2, 2, 2, 2), complex)
    for a in (0, 1):
        matrix[..., a, a, a, a], matrix[..., a, a, 1 - a, 1 - a] = small.values
        matrix[..., a, 1 - a, 1 - a, a] = small.values[0] - small.values[1]
    path = writers.triqs(tmp_path / "g2.h5", matrix, small.green, small.beta, "G2")
    with h5py.File(path, "a") as file:
        file["U"] = small.U
    assert_same(qp.read_vertex(path), small)


def test_triqs_in_pp_notation_under_any_name(small, tmp_path):
    n, n2, index = box(8, 5)
    up_up, up_down = small.exact.two_particle(n, n2, index - n - n2 - 1)
    blocks = {"up_up": up_up, "up_dn": up_down}
    vertex = qp.read_vertex(
        writers.triqs(tmp_path / "g2.h5", blocks, small.green, small.beta, "G2"), U=small.U
    )
    assert "pp notation (" in vertex.description
    assert_same(vertex, small)


def test_worm_components_without_up_up(small, tmp_path):
    components = {4: small.values[1], 7: small.values[0] - small.values[1]}
    assert_same(
        qp.read_vertex(
            writers.worm(tmp_path / "w.hdf5", components, small.green, small.beta, small.U)
        ),
        small,
    )


def test_a_table_of_only_the_points_that_symmetry_does_not_give(small, tmp_path, monkeypatch):
    monkeypatch.setattr("qttparquet._readers.two_particle.tables._PIECE", 5000)
    n, n2, m = small.points
    path = writers.table(tmp_path / "vert_chi", small.points, small.values, (m >= 0) & (n <= n2))
    path.write_text("# m n n' values\r\n" + path.read_text().replace("e", "D"), encoding="utf-16")
    assert_same(qp.read_vertex(path, green=small.green, U=small.U, beta=small.beta), small)


def test_npz_with_everything_in_it(small, tmp_path):
    arrays = dict(zip(("up_up", "up_dn"), small.values[..., ::-1], strict=True))
    np.savez(
        tmp_path / "g2.npz", **arrays, G=writers.both_signs(small.green), U=small.U, beta=small.beta
    )
    assert_same(qp.read_vertex(tmp_path / "g2.npz"), small)


def test_a_green_function_that_fits_only_nearly(small):
    shifted = 1 / (1 / small.green + 2e-3)
    with pytest.warns(RuntimeWarning, match="the error of Γ or χ"):
        vertex = qp.read_vertex(small.values, green=shifted, U=small.U, beta=small.beta)
    for name, error in errors_of_measured(vertex, small.vertex, small.exact.sigma).items():
        assert error < vertex.errors[name], name
    assert vertex.errors["green"] == pytest.approx(2e-3 * abs(small.green[0]), rel=0.2)
    error = abs(vertex.chi["d"](0) - small.exact.static_chi_d()) / small.exact.static_chi_m()
    assert error < vertex.errors["chi"] < 0.01


def test_data_beyond_the_largest_grid_are_cropped(small, monkeypatch):
    monkeypatch.setattr("qttparquet._analysis.derivation._MOST_POINTS", 1200)
    vertex = qp.read_vertex(small.values, green=small.green, U=small.U, beta=small.beta)
    assert "cropped to 12 × 12" in vertex.description
    assert vertex.chi["m"](0) == pytest.approx(
        small.exact.static_chi_m(), rel=vertex.error_estimate
    )
