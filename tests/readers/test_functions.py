"""Which function a table holds, and the way from it to Δ."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import (
    LEVEL,
    NU,
    assert_is,
    frequencies,
    green,
    noise,
    sigma,
    table,
    weiss,
)

BETHE = qp.SemicircularBand(V=1, D=2)


@pytest.mark.parametrize(
    "name",
    [
        "gm_wim",
        "G.dat",
        "Gf.out",
        "Giw_U2.txt",
        "impG_l11_s1_iw.ed",
        "solver.grn.dat",
        "G_0.dat",
        "Gloc",
        "green_delta0.1",
    ],
)
def test_a_greens_function_is_refused_by_its_name(tmp_path, name):
    with pytest.raises(ValueError, match="holds a Green's function"):
        qp.read_bath(table(tmp_path / name, NU, green(NU)))


@pytest.mark.parametrize(
    "name", ["Sig.out", "sigma.dat", "self-en_wim", "siw", "impSigma_l11_s1_iw.ed"]
)
def test_a_self_energy_is_refused_by_its_name(tmp_path, name):
    with pytest.raises(ValueError, match="holds a self-energy"):
        qp.read_bath(table(tmp_path / name, NU, sigma(NU)))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("data", "w ReG ImG"),
        ("delta.dat", "nu Re G Im G"),
        ("data", "The local Green's function"),
        ("data", "G(iw)"),
    ],
)
def test_a_header_names_the_function(tmp_path, name, header):
    with pytest.raises(ValueError, match="holds a Green's function"):
        qp.read_bath(table(tmp_path / name, NU, green(NU), header=header))


@pytest.mark.parametrize("name", ["solver.wss.dat", "impG0_l11_s1_iw.ed"])
def test_a_weiss_field_of_a_code_that_counts_from_half_filling_gives_no_level(tmp_path, name):
    with pytest.warns(RuntimeWarning, match="the file has -0.1, which may be level . U/2"):
        assert_is(qp.read_bath(table(tmp_path / name, NU, weiss(NU))))


@pytest.mark.parametrize("name", ["g0.dat", "G0_iw", "weiss.txt"])
def test_a_weiss_field_gives_the_bath_and_the_level(tmp_path, name):
    assert_is(qp.read_bath(table(tmp_path / name, NU, weiss(NU))), level=LEVEL)


def test_an_inverse_weiss_field(tmp_path):
    assert_is(qp.read_bath(table(tmp_path / "g0mand", NU, 1 / weiss(NU))), level=LEVEL)
    with pytest.raises(ValueError, match="inverse of a Green's function"):
        qp.read_bath(table(tmp_path / "data", NU, 1 / weiss(NU)))


@pytest.mark.parametrize(("digits", "allowed"), [("%.10f", 3e-5), ("%.6f", 2e-3), ("%.7e", 1e-5)])
@pytest.mark.parametrize(("beta", "count"), [(4, 2000), (50, 4000)])
def test_a_weiss_field_of_few_digits(tmp_path, digits, allowed, beta, count):
    nu = frequencies(count, beta)
    assert_is(
        qp.read_bath(table(tmp_path / "g0", nu, weiss(nu), fmt=digits)),
        level=LEVEL,
        allowed=allowed,
    )


@pytest.mark.parametrize("digits", ["%.18e", "%.10f"])
@pytest.mark.parametrize("bath", [BETHE, qp.WideBand(0)])
def test_half_filling_stays_exact(tmp_path, bath, digits):
    found = qp.read_bath(table(tmp_path / "g0", NU, weiss(NU, bath, -0.35), fmt=digits))
    assert_is(found, bath, -0.35, 1e-6)
    model = qp.AndersonImpurity(0.7, 4, found, level=-found.mu)
    assert np.isrealobj(qp.solve(model, R=3, engine="dense").F["d"](0, 0, 0))


def test_g_and_sigma_in_one_table(tmp_path):
    header = "n nu Re_Sigma Im_Sigma Re_G Im_G"
    path = table(tmp_path / "out", np.arange(200), NU, sigma(NU), green(NU), header=header)
    assert_is(qp.read_bath(path), level=LEVEL)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("delta.dat", "from the Green's function"),
        ("hyb", ""),
        ("g.dat", "w ReDelta ImDelta"),
        ("x", "Hybridization t² G(iw)"),
    ],
)
def test_a_bath_that_falls_like_a_greens_function(tmp_path, name, header):
    assert_is(qp.read_bath(table(tmp_path / name, NU, BETHE(NU), header=header)), BETHE)


@pytest.mark.parametrize(
    ("name", "bath", "doubt"),
    [
        ("data", BETHE, "as a Green's function does"),
        ("data", sigma, "tends to 0.4, as a self-energy does"),
        ("run_g0.5.dat", DOPED_BATH, "named like a Green's function, but falls as 0.61/iν"),
    ],
)
def test_what_cannot_be_told_is_read_with_a_warning(tmp_path, name, bath, doubt):
    path = table(tmp_path / name, NU, bath(NU))
    with pytest.warns(RuntimeWarning, match=doubt):
        assert_is(qp.read_bath(path), bath)
    assert_is(qp.read_bath(path, function="Delta"), bath)


def test_the_user_names_a_weiss_field(tmp_path):
    assert_is(qp.read_bath(table(tmp_path / "x", NU, weiss(NU)), function="G0"), level=LEVEL)
    with pytest.raises(ValueError, match="does not fall as 1/iν"):
        qp.read_bath(table(tmp_path / "x", NU, DOPED_BATH(NU)), function="G0")


def random_bath(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 5)
    return qp.DiscreteBath(random.uniform(-2, 2, count), random.uniform(0.1, 0.45, count))


@pytest.mark.parametrize("bath", [*map(random_bath, range(12)), qp.FlatBand(1.5, 2)])
@pytest.mark.parametrize("layout", ["ri", "ir", "riri", "irir", "rrii", "iirr", "riee", "iree"])
@pytest.mark.parametrize(("beta", "constant", "size"), [(4, 0, 0), (40, -0.02, 0), (10, 0, 1e-5)])
def test_the_order_of_the_columns(tmp_path, bath, layout, beta, constant, size):
    nu = frequencies(400, beta)
    values = bath(nu) + constant + noise(size, 400)
    parts = {"r": values.real, "i": values.imag, "e": 1e-5 + 0 * nu}
    found = qp.read_bath(table(tmp_path / "delta", nu, *(parts[x] for x in layout)))
    assert found(nu[:20]) == pytest.approx(values[:20], abs=1e-12)


@pytest.mark.parametrize("name", ["delta", "fit_delta_orb1_s1.ed"])
def test_two_imaginary_parts_are_no_bath(tmp_path, name):
    imaginary = DOPED_BATH(NU).imag
    with pytest.raises(ValueError, match="neither is a real part"):
        qp.read_bath(table(tmp_path / name, NU, imaginary, imaginary))


def test_a_fit_of_edipack(tmp_path):
    def fit(name, values):
        return table(
            tmp_path / name, NU, values.imag, 1.01 * values.imag, values.real, 0.9 * values.real
        )

    with pytest.warns(RuntimeWarning, match="HFMODE"):
        assert_is(qp.read_bath(fit("fit_weiss_orb1_s1.ed", weiss(NU))))
    with pytest.raises(ValueError, match="the spins differ.*its fit"):
        qp.read_bath(fit("delta", DOPED_BATH(NU)))
    assert_is(qp.read_bath(tmp_path / "delta", "edipack"))


@pytest.mark.parametrize("n", [np.arange(200), np.arange(-200, 200)])
def test_an_index_in_the_place_of_the_frequency(tmp_path, n):
    path = table(tmp_path / "delta", n, DOPED_BATH((2 * n + 1) * np.pi / 4))
    with pytest.raises(ValueError, match="index.*beta="):
        qp.read_bath(path)
    assert_is(qp.read_bath(path, beta=4))


def test_a_function_of_real_frequency_is_refused(tmp_path):
    for omega in (np.linspace(-5, 5, 400), np.linspace(0, 5, 400), np.linspace(-5, 5, 401)):
        with pytest.raises(ValueError, match="delta"):
            qp.read_bath(table(tmp_path / "delta", omega, DOPED_BATH(0.1 - 1j * omega)))
