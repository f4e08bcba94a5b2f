"""Measured data is judged by its own scatter."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import (
    BOTH,
    LEVEL,
    NU,
    archive,
    assert_is,
    frequencies,
    noise,
    table,
    weiss,
)

DELTA = DOPED_BATH(NU)
PROFILES = {
    "white": 1 + 0 * NU,
    "rising": (NU / 30) ** 2,
    "falling": 1 / NU,
    "cut": 1.0 * (NU < 40),
}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("size", [1e-6, 1e-3])
@pytest.mark.parametrize("profile", PROFILES)
def test_spins_that_differ_by_noise_are_averaged(tmp_path, profile, size, seed):
    up, down = DELTA + PROFILES[profile] * noise(size, (2, 200), seed)
    bath = qp.read_bath(table(tmp_path / "delta", NU, up, down))
    assert bath(NU[:8]) == pytest.approx((up + down)[:8] / 2, abs=1e-15)
    assert abs(bath(1e4 * np.pi / 4) - DOPED_BATH(1e4 * np.pi / 4)) < 10 * size


def polarised(field):
    return [qp.DiscreteBath([-0.7 + h, 0.4 + h], [0.6, 0.5])(NU) for h in (field, -field)]


@pytest.mark.parametrize(("field", "size"), [(1e-5, 0), (1e-3, 1e-6), (0.03, 1e-4), (0.3, 1e-2)])
def test_polarised_spins_are_refused(tmp_path, field, size):
    with pytest.raises(ValueError, match="the spins differ"):
        qp.read_bath(table(tmp_path / "delta", NU, *(polarised(field) + noise(size, (2, 200)))))


def test_spins_at_the_edge_of_the_noise_get_a_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="more than noise usually does.*the spins differ"):
        bath = qp.read_bath(
            table(tmp_path / "delta", NU, *(polarised(4e-3) + noise(1e-4, (2, 200))))
        )
    assert bath(NU) == pytest.approx(DELTA, abs=5e-4)


def test_error_bars_count(tmp_path):
    flavour, nu = np.repeat([1, 2], 200), np.tile(NU, 2)
    values = np.concatenate(polarised(1e-3))
    bath = qp.read_bath(
        table(tmp_path / "solver.hyb.dat", flavour, nu, values, np.full(400, 1e-3 + 1e-3j))
    )
    assert_is(bath, allowed=1e-5)


def test_both_spins_in_the_rows_of_an_early_iqist(tmp_path):
    assert_is(qp.read_bath(table(tmp_path / "solver.hyb.dat", 1 + 0 * NU, NU, DELTA, DELTA)))
    with pytest.raises(ValueError, match="the spins differ"):
        qp.read_bath(table(tmp_path / "solver.hyb.dat", 1 + 0 * NU, NU, *polarised(0.01)))


@pytest.mark.parametrize("beta", [4, 37.5, np.pi, 1000 / 3])
@pytest.mark.parametrize("digits", ["%.6g", "%.4f", "%.8f", "%.5e"])
def test_frequencies_that_were_rounded_and_saved_again(tmp_path, beta, digits):
    nu = frequencies(1500, beta)
    bath = qp.read_bath(
        table(tmp_path / "delta", np.char.mod(digits, nu).astype(float), DOPED_BATH(nu))
    )
    assert bath.beta == pytest.approx(beta, rel=1e-5)
    green = qp.solve(qp.AndersonImpurity(0, beta, bath)).green(0)
    assert green == pytest.approx(weiss(nu[0], level=0), abs=1e-10)


@pytest.mark.parametrize("power", [1, 2, 4])
@pytest.mark.parametrize("drift", [-6e-3, 3e-3, 6e-3])
def test_a_tail_that_drifts(tmp_path, drift, power):
    bath = qp.read_bath(table(tmp_path / "delta", NU, DELTA + 1j * drift * (NU / NU[-1]) ** power))
    assert_is(bath, allowed=abs(drift))
    assert bath(1001 * NU[0]) == pytest.approx(DOPED_BATH(1001 * NU[0]), rel=0.5)


def test_a_drifting_table_is_saved_with_its_tail(tmp_path):
    bath = qp.TabulatedBath(4, DELTA - 6e-3j * (NU / NU[-1]) ** 2)
    solution = qp.solve(qp.AndersonImpurity(0, 4, bath), R=12, engine="cross")
    solution.save(tmp_path / "out.h5")
    assert qp.load(tmp_path / "out.h5").green(2000) == solution.green(2000)


@pytest.mark.parametrize(
    "fault",
    [
        lambda x: np.where(np.arange(200) == 0, x.conj(), x),
        lambda x: np.where(np.arange(200) == 150, x.conj(), x),
        lambda x: np.where(np.arange(200) > 100, x.conj(), x),
        lambda x: x + 0.05j,
        lambda x: x - 0.7 / (1j * NU) / (1 + (3 / NU) ** 2),
    ],
)
@pytest.mark.parametrize("size", [0, 1e-5])
def test_an_acausal_bath_is_refused_without_advice(tmp_path, fault, size):
    with pytest.raises(ValueError, match="acausal$"):
        qp.read_bath(table(tmp_path / "delta", NU, fault(DELTA) + noise(size, 200)))


def test_noise_above_zero_in_a_gap(tmp_path):
    nu, gapped = frequencies(4000, 400), qp.DiscreteBath([-2, 2], [0.1, 0.1])
    values = gapped(nu) + noise(2e-4, 4000, seed=2)
    assert (values.imag[:4] > 0).any()
    assert_is(qp.read_bath(table(tmp_path / "delta", nu, values)), gapped, allowed=1e-3)


@pytest.mark.parametrize("size", [1e-6, 1e-4, 2e-3])
def test_the_weiss_field_of_a_noisy_loop(tmp_path, size):
    """On the Bethe lattice Δ = t² G, which has the noise of the measured G."""
    spins = []
    for seed in (1, 2):
        upper = 1 / (1j * NU - LEVEL - DELTA - noise(size, 200, seed))
        spins.append(np.concatenate([upper[::-1].conj(), upper]))
    assert_is(
        qp.read_bath(archive(tmp_path / "a.h5", {"G0_iw": spins})), level=LEVEL, allowed=4 * size
    )


def test_noise_on_a_weiss_field_itself(tmp_path):
    bath = qp.read_bath(archive(tmp_path / "a.h5", {"G0_iw": weiss(BOTH) + noise(1e-7, 400)}))
    assert_is(bath, level=LEVEL, allowed=2e-3)
    assert bath(NU[0]) - bath.mu == pytest.approx(DELTA[0] + LEVEL, abs=1e-6)
