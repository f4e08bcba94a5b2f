"""The closed forms of the Hubbard atom."""

import math

import mpmath
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.distance import all_points, vertex_values

COUPLINGS = [(1, 1), (-0.7, 3), (2 * math.log(3), 1), (-math.log(3), 2), (2.3, 1.55), (5, 2)]


def test_known_values():
    exact = qp.HubbardAtom(U=1, beta=1).exact
    expected = [0.773386699069, -0.801904449537, 2.400094703431, -0.256332573978]
    assert [exact.Gamma[r](0, -1, 0) for r in "dmst"] == pytest.approx(expected, abs=1e-12)
    assert exact.sigma(0) == pytest.approx(0.5 - 0.25j / math.pi)


def infinite_sum(term, size):
    """Σ_k term(k) over all integers, for terms that fall as 1/k²; the tail is extrapolated."""
    short, long = (term(np.arange(-half, half)).sum() for half in (size, 2 * size))
    return 2 * long - short


@pytest.mark.parametrize(("U", "beta"), COUPLINGS)
@pytest.mark.parametrize("r", "dmst")
def test_bethe_salpeter_equation_holds(U, beta, r):
    exact = qp.HubbardAtom(U, beta).exact
    weight = {"d": 1, "m": 1, "s": -0.5, "t": 0.5}[r] / beta
    for n, n2, m in [(0, 0, 0), (0, -1, 0), (1, -3, 1), (2, 0, -3), (-1, -1, 2)]:

        def term(k, n=n, n2=n2, m=m):
            partner = k + m if r in "dm" else -k - m - 1
            return (
                exact.Gamma[r](n, k, m)
                * exact.green(k)
                * exact.green(partner)
                * exact.F[r](k, n2, m)
            )

        assert weight * infinite_sum(term, 20000) == pytest.approx(
            exact.Phi[r](n, n2, m), rel=1e-6, abs=1e-6
        )


@pytest.mark.parametrize(("U", "beta"), COUPLINGS[:3])
@pytest.mark.parametrize(("r", "m"), [("d", 0), ("m", 0), ("m", 1)])
def test_susceptibility_follows_from_the_vertex(U, beta, r, m):
    exact = qp.HubbardAtom(U, beta).exact

    def in_box(half):
        n = np.arange(-half, half)
        bubble = exact.green(n) * exact.green(n + m) / beta
        return -bubble.sum() - bubble @ exact.F[r](n[:, None], n, m) @ bubble

    assert 2 * in_box(400) - in_box(200) == pytest.approx(exact.chi[r](m), abs=1e-5)


def gamma_in_high_precision(U, beta, r, n, n2, m):
    """The formula as published, with digits to spare for its cancellations."""
    U, beta = mpmath.mpf(U), mpmath.mpf(beta)
    u, P = U**2 / 4, 1 / (1 + mpmath.exp(beta * U / 2))
    nu, nu2, omega = (x * mpmath.pi / beta for x in (2 * n + 1, 2 * n2 + 1, 2 * m))
    bare, a, e, c, kappa, s = {
        "d": (U, 3 * u, u * (3 - 4 * P), 0.5, 1, 1),
        "m": (-U, -u, u * (4 * P - 1), 0.5, 1, -1),
        "s": (2 * U, 0, u * (3 - 4 * P), 1, 2, 1),
    }[r]
    X, Y, S = nu * (nu + omega), nu2 * (nu2 + omega), mpmath.sqrt(4 * e + omega**2)
    same, opposite = int(n == n2), int(n + n2 + m == -1)
    h = (nu**2 + u) * ((nu + omega) ** 2 + u) / X
    diagonal = c * beta * h * (a * (same - opposite) / (X - a) + e * (same + opposite) / (X - e))
    denominator = (U * mpmath.tan(beta * (S + omega) / 4) / S + s) * (X - e) * (Y - e)
    return float(
        mpmath.re(bare + diagonal - kappa * U * ((e + u) ** 2 + u * omega**2) / denominator)
    )


@pytest.mark.parametrize(
    "U", [1e-6, 2 * math.log(3), -2 * math.log(3), 4.3, 4.5, -9, 80, -80, 2000]
)
def test_gamma_keeps_its_digits(U):
    exact = qp.HubbardAtom(U, beta=1).exact
    for point in [(0, 1, 0), (0, 0, 0), (0, 2, 1), (1, -2, -2), (0, 3, 10**9), (10**9, 10**9, 0)]:
        for r in "dms":
            with mpmath.workdps(1000):
                expected = gamma_in_high_precision(U, 1, r, *point)
            # The tangent's argument, and with it the effect of rounding it, grows as βU.
            assert exact.Gamma[r](*point) == pytest.approx(expected, rel=1e-13 * max(100, abs(U)))


def test_without_interaction_everything_vanishes():
    exact = qp.HubbardAtom(U=0, beta=3).exact
    assert not vertex_values(exact, all_points(3)).any()
    assert exact.chi["d"](0) == exact.chi["m"](0) == 0.75


def test_lambda_is_bare_through_third_order():
    exact = qp.HubbardAtom(U=0.01, beta=1).exact
    for r, bare in zip("dmst", (0.01, -0.01, 0.02, 0), strict=True):
        assert abs(exact.Lambda[r](*all_points(4)) - bare).max() < 0.01**4
