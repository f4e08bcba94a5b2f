"""Critical temperatures."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._studies.crossing import Point, crossing
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore:.*nears the size", "ignore:the solution is unph")


@pytest.mark.parametrize(
    ("lattice", "infinite"), [(qp.CubicLattice(4), False), slow(qp.CubicLattice(8), True)]
)
def test_the_neel_temperature_of_dmft_is_where_chi_changes_its_sign(lattice, infinite):
    model = qp.HubbardModel(8, 1.5, lattice)
    tc = qp.critical_temperature(model, "m", method="dmft", tol=1e-2, infinite=infinite)
    assert tc.error < 1e-2 * tc.T
    assert not tc.is_extrapolated
    assert "q = (0.5, 0.5, 0.5)" in str(tc)
    size = 24 if infinite else 4
    for sign in (1, -1):
        at = replace(model, beta=1 / (tc.T + sign * tc.error), lattice=qp.CubicLattice(size))
        assert sign * qp.solve(at, method="dmft").chi["m"](0, (size // 2,) * 3) > 100


def test_attraction_gives_pairs_and_charge_order_at_the_neel_temperature_of_repulsion():
    """The search for pairs begins below it."""
    options = {"method": "dmft", "tol": 3e-2, "infinite": False}
    spins, charges = (
        qp.critical_temperature(qp.HubbardModel(U, beta, qp.SquareLattice(4)), r, **options)
        for U, beta, r in [(5, 2, "m"), (-5, 4, "d")]
    )
    assert pytest.approx(spins.T, abs=spins.error + charges.error) == charges.T


def test_no_transition():
    model = qp.HubbardModel(1, 2, qp.BetheLattice(), density=0.4)
    tc = qp.critical_temperature(model, "m", method="dmft", coldest=0.1)
    assert (tc.T, tc.error) == (0, 0.1)
    assert str(tc).startswith("no transition")


@pytest.mark.parametrize("seed", range(20))
def test_the_error_covers_noise_curvature_and_critical_exponents(seed):
    random = np.random.default_rng(seed)
    T, noise = random.uniform(1.1, 2) * 1.5 ** np.arange(3), 2e-3 * random.uniform(-1, 1, 3)
    of_pairs = 1 - 0.2 * np.log(T) + random.uniform(-0.015, 0.015) * np.log(T) ** 2
    of_spins = 1 - 0.1 * (T - 1) ** random.uniform(1, 2)
    for values, is_pairing in ((of_pairs + noise, True), (of_spins, False)):
        found = crossing([*map(Point, T, values, [2e-3] * 3)], is_pairing, not is_pairing)
        assert abs(found.T - 1) < found.error


@pytest.mark.parametrize(
    ("order", "options", "match"),
    [
        ("s", {}, "unknown order"),
        ("m", {"symmetry": "d"}, "has none"),
        ("singlet", {"symmetry": "f"}, "unknown symmetry"),
        ("singlet", {"coldest": 2}, "coldest"),
        ("singlet", {"method": "laddr"}, "did you mean 'ladder'"),
    ],
)
def test_what_is_refused(order, options, match):
    with pytest.raises(ValueError, match=match):
        qp.critical_temperature(qp.HubbardModel(1, 1, qp.SquareLattice(4)), order, **options)
