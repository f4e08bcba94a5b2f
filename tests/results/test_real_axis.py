"""Spectra, against what is known on the real axis."""

import pickle

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._results.real_axis.levels import has_few_levels
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.golden_rule import golden_rule, semicircle

OMEGA = np.linspace(-12, 12, 1201)
BAND = qp.SemicircularBand(V=0.7, D=2)
LEVELS = qp.DiscreteBath([-0.8, 0.5], [0.6, 0.5])


def weight(values):
    return np.trapezoid(values, OMEGA)


def spectrum_of(inverse):
    return -(1 / inverse).imag / np.pi


@pytest.fixture(scope="module")
def weak():
    return qp.solve(qp.AndersonImpurity(0.1, 10, BAND, level=0.25), 1e-5)


@pytest.mark.parametrize(
    ("bath", "delta"),
    [
        (BAND, lambda z: semicircle(BAND, z)),
        (qp.FlatBand(1, 3), lambda z: np.log((z + 3) / (z - 3)) / 6),
        (qp.WideBand(0.4), lambda _: -0.4j),
        (LEVELS, lambda z: 0.36 / (z + 0.8) + 0.25 / (z - 0.5)),
    ],
)
def test_without_interaction_the_spectrum_is_exact(bath, delta):
    solution, z = qp.solve(qp.AndersonImpurity(0, 5, bath, 0.3), 1e-3), OMEGA + 0.05j
    values, errors = solution.spectrum(OMEGA, broadening=0.05, with_error=True)
    assert values == pytest.approx(spectrum_of(z - 0.3 - delta(z)), abs=5e-3 * values.max())
    assert not errors.any()
    assert weight(solution.spectrum(OMEGA)) == pytest.approx(1, abs=0.025)


def test_a_bath_without_a_closed_form_is_continued_too():
    solution = qp.solve(qp.AndersonImpurity(0, 20, lambda nu: BAND(nu), 0.3), 1e-5)
    values, errors = solution.spectrum(OMEGA, with_error=True)
    z = OMEGA + 1e-12j
    assert abs(values - spectrum_of(z - 0.3 - semicircle(BAND, z))).max() < 0.03 * values.max()
    assert 0 < weight(errors) < 0.1


def test_weak_coupling_has_the_golden_rule(weak):
    rates, bubble = golden_rule(weak, OMEGA)
    sigma, errors = weak.retarded_sigma(OMEGA, with_error=True)
    misses = abs(sigma.imag - rates)
    assert sigma.imag.max() <= 0
    assert misses.max() < 0.03 * abs(sigma.imag).max()
    assert misses.sum() < errors.sum() < 0.3 * abs(sigma.imag).sum()

    chi = sum(weak.retarded_chi(r, OMEGA) for r in "dm") / 2
    assert abs(chi.imag - bubble).max() < 0.03 * chi.imag.max()
    assert (chi.imag * OMEGA).min() >= -1e-12


@pytest.mark.parametrize("engine", ["cones", "cross", "dense"])
def test_the_atom_has_two_peaks_of_half_the_weight(engine):
    solution = qp.solve(qp.HubbardAtom(2, 1), 1e-4 if engine == "cones" else 1e-2, engine=engine)
    values, errors = solution.spectrum(OMEGA, with_error=True)
    assert values.min() >= 0
    assert weight(values) == pytest.approx(1, abs=0.02)
    assert weight(values * OMEGA**2) == pytest.approx(1, abs=0.02 if engine == "cones" else 0.2)
    if engine == "cones":
        assert weight(values * (abs(OMEGA - 1) < 0.2)) == pytest.approx(0.5, abs=0.03)
    else:
        assert weight(errors) > 0.1


def test_a_diagonalised_impurity_is_exact():
    impurity = qp.diagonalize(qp.AndersonImpurity(2, 4, LEVELS, -0.6))
    exact, n = Diagonalised(2, 4, -0.6, LEVELS.energies, LEVELS.hoppings), np.arange(3)
    values = impurity.spectrum(OMEGA)
    assert (weight(values), values.min()) == pytest.approx((1, 0))
    of_cells = 0.01 / (np.pi / 4) ** 2  # a pole moves by up to half of one
    green = weight(values / (1j * np.pi / 4 - OMEGA))
    assert green == pytest.approx(exact.green(n)[0], abs=of_cells)
    for i in n:
        nu, omega = (2 * i + 1) * np.pi / 4, (i + 1) * np.pi / 2
        assert impurity.spectrum(0, broadening=nu) == pytest.approx(-exact.green(n)[i].imag / np.pi)
        assert impurity.retarded_sigma(0, broadening=nu) == pytest.approx(exact.sigma(n)[i])
        chi = impurity.retarded_chi("m", 0, broadening=omega)
        assert chi == pytest.approx(impurity.chi["m"](i + 1))


def test_a_solution_agrees_with_the_diagonalised_impurity():
    model = qp.AndersonImpurity(0.6, 4, LEVELS, -0.2)
    exact = qp.diagonalize(model).spectrum(OMEGA, broadening=0.2)
    values, errors = qp.solve(model, 1e-5).spectrum(OMEGA, broadening=0.2, with_error=True)
    assert weight(abs(values - exact)) < weight(errors) < 0.1


def test_a_measured_vertex_has_a_spectrum():
    vertex = qp.read_vertex("examples/g2_triqs.h5", U=2)
    exact = qp.diagonalize(qp.AndersonImpurity(2, 4, qp.DiscreteBath([0.3], [0.7]), -0.6))
    with pytest.warns(RuntimeWarning, match="uncertain by"):
        assert weight(vertex.spectrum(OMEGA)) == pytest.approx(1, abs=1e-2)
    # A broadening of πT hides the poles, which Matsubara data do not resolve.
    values, expected = (x.spectrum(OMEGA, broadening=np.pi / 4) for x in (vertex, exact))
    assert abs(values - expected).max() < 0.02 * expected.max()


@pytest.mark.parametrize("broadening", [0.05, 0.2])
def test_levels_are_recognised_in_a_table_and_in_a_measured_vertex(broadening):
    table = qp.TabulatedBath(4, LEVELS((2 * np.arange(200) + 1) * np.pi / 4).round(8))
    results = {
        (0.5, LEVELS, -0.1): qp.solve(qp.AndersonImpurity(0.5, 4, table, -0.1), 1e-5),
        (2, qp.DiscreteBath([0.3], [0.7]), -0.6): qp.read_vertex("examples/g2_triqs.h5", U=2),
    }
    for (U, bath, level), result in results.items():
        exact = qp.diagonalize(qp.AndersonImpurity(U, 4, bath, level))
        values, errors = result.spectrum(OMEGA, broadening=broadening, with_error=True)
        assert weight(abs(values - exact.spectrum(OMEGA, broadening=broadening))) < weight(errors)


@pytest.mark.parametrize("noise", [0, 1e-10, 1e-7])
@pytest.mark.parametrize("beta", [2, 10, 300])
def test_a_continuum_is_told_from_a_few_levels(beta, noise):
    nu = (2 * np.unique(np.geomspace(1, 100 * beta, 40).astype(int) - 1) + 1) * np.pi / beta
    factors = 1 + noise * np.random.default_rng(0).normal(size=len(nu))

    def verdict(bath):
        return has_few_levels(nu, 1 / (1j * nu + 0.2 - factors * bath(nu)))

    assert not any(map(verdict, [BAND, qp.FlatBand(2, 10), qp.WideBand(0.5)]))
    assert all(map(verdict, [LEVELS, qp.DiscreteBath([0.3], [0.7]), np.zeros_like]))


def test_a_loose_tol_says_that_it_cannot_tell():
    model = qp.AndersonImpurity(2, 3, BAND)
    loose, tight = qp.solve(model, 0.1, engine="dense"), qp.solve(model, 1e-5)
    with pytest.warns(RuntimeWarning, match="uncertain by.*a smaller tol or"):
        rough = loose.spectrum(OMEGA)
    values, errors = tight.spectrum(OMEGA), loose.spectrum(OMEGA, with_error=True)[1]
    assert (weight(values), weight(rough)) == pytest.approx((1, 1), abs=0.02)
    assert weight(abs(values - rough)) < weight(errors)


def test_a_sigma_that_is_not_causal_says_so():
    solution = qp.solve(qp.AndersonImpurity(3, 10, BAND), 1e-4)
    with pytest.warns(RuntimeWarning, match="miss every causal function"):
        assert solution.spectrum(OMEGA).min() >= 0


def test_any_shape_and_order_of_frequencies(weak):
    values = weak.spectrum([[1, -1], [0, 1]])
    assert values == pytest.approx(
        np.array([[1, 0], [0, 1]]) * weak.spectrum(1)
        + [[0, weak.spectrum(-1)], [weak.spectrum(0), 0]]
    )
    assert pickle.loads(pickle.dumps(weak)).spectrum(1) == weak.spectrum(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"omega": 1j}, "real frequencies"),
        ({"omega": []}, "1 to 32768"),
        ({"omega": np.nan}, "finite"),
        ({"omega": 0, "k": (0, 0)}, "one orbital"),
        ({"omega": 0, "broadening": -1}, "broadening"),
    ],
)
def test_bad_arguments_are_refused(weak, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        weak.spectrum(**arguments)


@pytest.mark.parametrize("broadening", [0, 1e-3])
@pytest.mark.parametrize("count", [21, 481])
def test_poles_between_the_frequencies_keep_their_weight(count, broadening):
    exact = qp.diagonalize(qp.AndersonImpurity(2, 4, qp.DiscreteBath([0.3, -1], [0.7, 0.4]), -0.6))
    omega, per_spin = np.linspace(-12, 12, count), exact.density / 2
    sigma = exact.retarded_sigma(omega, broadening=broadening).imag
    assert np.trapezoid(exact.spectrum(omega, broadening=broadening), omega) == pytest.approx(
        1, 1e-3
    )
    assert np.trapezoid(-sigma / np.pi, omega) == pytest.approx(4 * per_spin * (1 - per_spin), 1e-3)


def test_the_poles_of_chi_give_the_local_moment():
    exact = qp.diagonalize(qp.AndersonImpurity(2, 50, qp.DiscreteBath([0.3], [0.7]), -0.6))
    omega = np.linspace(0, 12, 121)
    weight = np.trapezoid(exact.retarded_chi("m", omega).imag, omega) / np.pi
    assert weight == pytest.approx(exact.density / 2 - exact.double_occupancy, 1e-3)
    assert exact.retarded_chi("m", 0) == exact.chi["m"](0)
