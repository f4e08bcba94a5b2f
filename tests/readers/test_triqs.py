"""Archives of TRIQS, as its solvers and its users' scripts write them."""

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import (
    BOTH,
    LEVEL,
    NU,
    TAU,
    archive,
    assert_is,
    green,
    noise,
    of_time,
    put_blocks,
    put_gf,
    put_operator,
    sigma,
    weiss,
)

DELTA, WEISS, GREEN, SIGMA = DOPED_BATH(BOTH), weiss(BOTH), green(BOTH), sigma(BOTH)
OTHER = weiss(BOTH, level=0.3)
HUBBARD = {(1, 2, -2, -1): 1.5}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "dmft.h5"


@pytest.mark.parametrize(
    ("functions", "level"),
    [
        ({"G_iw": GREEN, "Sigma_iw": SIGMA}, LEVEL),
        ({"G_iw": GREEN, "Sigma_iw": SIGMA, "Sigma_iw_raw": 2 * SIGMA, "G_loc": OTHER}, LEVEL),
        ({"Delta_iw": DELTA, "G0_iw": WEISS, "G_iw": GREEN}, LEVEL),
        ({"Delta_tau": of_time(TAU), "G0_iw": 0 * WEISS}, None),
        ({"Delta_iw": DELTA, "Delta_iw_old": 2 * DELTA}, None),
        ({"S/G0_iw": WEISS, "S/G0_shift_iw": OTHER, "S/G0_iw_inv": 1 / WEISS}, LEVEL),
        ({"dmft_output/G_0": WEISS, "dmft_output/G_iw": GREEN}, LEVEL),
        ({"G_0": GREEN, "Sigma_0": SIGMA}, LEVEL),
        ({"ct_hyb/bath": DELTA}, None),
        ({"mydelta": DELTA, "G": GREEN}, None),
        ({"hyb_run/G0_iw": WEISS, "hyb_run/M_iw": SIGMA}, LEVEL),
        ({"it_9/G0_iw": OTHER, "it_10/G0_iw": WEISS, "it_2/G0_iw": OTHER}, LEVEL),
        ({"G0-9": OTHER, "G0-10": WEISS, "G-10": GREEN}, LEVEL),
        ({"G-1": OTHER, "Sigma-1": SIGMA, "G-2": GREEN, "Sigma-2": SIGMA}, LEVEL),
        ({"iterations/0/G0": OTHER, "iterations/1/G0": WEISS}, LEVEL),
        ({"G0_iw/it1": OTHER, "G0_iw/it2": WEISS}, LEVEL),
        ({"G0_iw_it1": OTHER, "G0_iw_it2": WEISS}, LEVEL),
        (
            {
                "DMFT_results/it_5/G0_freq_0": OTHER,
                "DMFT_results/last_iter/G0_freq_0": WEISS,
                "DMFT_results/last_iter/Delta_time_0": of_time(TAU),
                "DMFT_results/last_iter/Gimp_freq_0": GREEN,
                "DMFT_input/solver/it_6/S_0/G0_iw": OTHER,
                "DMFT_input/solver/it_7/S_0/G0_iw": WEISS,
            },
            LEVEL,
        ),
    ],
)
def test_the_last_bath_is_found(path, functions, level):
    assert_is(qp.read_bath(archive(path, functions)), level=level)


@pytest.mark.parametrize(
    "names",
    [
        ("U1/G0_iw", "U2/G0_iw"),
        ("G0_freq_0", "G0_freq_1"),
        ("U-1/it_9/G0", "U-2/it_3/G0"),
        ("0/G0", "1/G0"),
        ("a/G0", "b/G0"),
    ],
)
def test_a_real_choice_is_listed(path, names):
    archive(path, dict(zip(names, (WEISS, OTHER), strict=True)))
    with pytest.raises(ValueError, match=f"group=: '{names[0]}', '{names[1]}'$"):
        qp.read_bath(path)
    for group in (names[0], names[0].split("/")[0], f"/{names[0]}/up"):
        assert_is(qp.read_bath(path, group=group), level=LEVEL)


def test_a_group_is_never_taken_for_another_function(path):
    archive(
        path,
        {"G0_iw": WEISS, "G_iw": GREEN, "Sigma_iw": SIGMA, "old/G_iw": GREEN, "old/x/Sigma": SIGMA},
    )
    for group in ("G0_iw", "G_iw", "Sigma_iw"):
        assert_is(qp.read_bath(path, group=group), level=LEVEL)
    for group, name in (
        ("old/G_iw", "Green's function"),
        ("G_iw/up", "Green"),
        ("old/x", "self-energy"),
    ):
        with pytest.raises(ValueError, match=name):
            qp.read_bath(path, group=group)


@pytest.mark.parametrize("names", [("G0", "G1"), ("G_0", "G_1"), ("G_0",), ("G-0",)])
def test_the_first_of_numbered_greens_functions_is_no_weiss_field(path, names):
    with pytest.raises(ValueError, match="holds a Green's function"):
        qp.read_bath(archive(path, dict.fromkeys(names, GREEN)))


def test_a_function_without_a_name(path):
    with pytest.raises(ValueError, match="as a Green's function does"):
        qp.read_bath(archive(path, {"result": WEISS}))
    assert_is(qp.read_bath(path, function="G0"), level=LEVEL)
    with pytest.raises(ValueError, match="group= and function=: 'a', 'b'"):
        qp.read_bath(archive(path, {"a": WEISS, "b": DELTA}))
    assert_is(qp.read_bath(path, group="b"))


def test_a_constant_in_delta_is_not_counted_twice(path):
    bath = qp.read_bath(archive(path, {"Delta_iw": DELTA + 0.25, "G0_iw": WEISS}))
    assert_is(bath, lambda nu: DOPED_BATH(nu) + 0.25, LEVEL - 0.25)


def test_the_noise_of_g_and_sigma_cancels(path):
    greens = [GREEN + noise(1e-4, 400, seed) for seed in (1, 2)]
    functions = {"G_iw": greens, "Sigma_iw": [1 / WEISS - 1 / x for x in greens]}
    functions = {
        name: [np.r_[x[:199:-1].conj(), x[200:]] for x in spins]
        for name, spins in functions.items()
    }
    assert_is(qp.read_bath(archive(path, functions)), level=LEVEL)


def matrix(*rows):
    return np.moveaxis(np.array(rows), -1, 0)


@pytest.mark.parametrize(
    "write",
    [
        lambda file: put_gf(file, "G0", WEISS),
        lambda file: put_gf(file, "G0", weiss(NU), positive_freq_only=1),
        lambda file: put_gf(file, "G0", matrix([WEISS, 1e-17 + 0 * BOTH], [0 * BOTH, WEISS])),
        lambda file: put_blocks(
            file, "G0", matrix([WEISS, noise(1e-5, 400)], [0 * BOTH, WEISS]), ["ud"]
        ),
        lambda file: put_blocks(file, "G0", WEISS, ["up_0", "down_0"]),
        lambda file: put_blocks(file, "G0", WEISS, ["0", "1"]),
        lambda file: [put_gf(file, name, WEISS) for name in ("G0_up", "G0_dn")],
        lambda file: put_gf(file, "G0", weiss(NU))["mesh"].pop("positive_freq_only"),
    ],
)
def test_spins_as_blocks_or_indices(path, write):
    with h5py.File(path, "w") as file:
        write(file)
    assert_is(qp.read_bath(path), level=LEVEL)


ZERO, SMALL = 0 * DELTA, 0.1 * DELTA


@pytest.mark.parametrize(
    ("values", "blocks", "match"),
    [
        (DELTA, ["up_0", "up_1"], "several orbitals"),
        (matrix([DELTA, ZERO], [ZERO, DELTA]), ["up"], "several orbitals"),
        (matrix([DELTA, SMALL], [SMALL, DELTA]), ["ud"], "mix the spins"),
        (matrix([DELTA, SMALL], [SMALL, -DELTA.conj()]), ["0"], "superconductivity"),
        (matrix([DELTA, ZERO], [ZERO, SMALL]), ["ud"], "the spins differ"),
        ([DELTA, SMALL], ["up", "dn"], "the spins differ"),
        ([DELTA, SMALL], ["eg", "t2g"], "several orbitals"),
        (DELTA.conj(), ["up", "dn"], "acausal$"),
        (np.where(BOTH > 99, np.nan, DELTA), ["up", "dn"], "finite"),
    ],
)
def test_other_physics_is_refused_by_name(path, values, blocks, match):
    with h5py.File(path, "w") as file:
        put_blocks(file, "Delta_iw", values, blocks)
    with pytest.raises(ValueError, match=match):
        qp.read_bath(path)


@pytest.mark.parametrize(
    ("name", "options", "match"),
    [
        ("Delta_w", {"mesh": "MeshReFreq"}, "mesh ReFreq"),
        ("G0", {"mesh": "MeshLegendre"}, "mesh Legendre"),
        ("Delta", {"statistic": "B"}, "bosonic"),
        ("G_tau", {"mesh": "MeshImTime"}, "Green's function"),
        ("G_l", {"mesh": "MeshLegendre"}, "Green's function"),
    ],
)
def test_other_meshes(path, name, options, match):
    with h5py.File(path, "w") as file:
        put_blocks(file, name, of_time(TAU) + noise(0.1, 401), **options)
    with pytest.raises(ValueError, match=match):
        qp.read_bath(path)


def test_a_member_of_the_wrong_type(path):
    with h5py.File(path, "w") as file:
        mesh = put_gf(file, "Delta", DELTA)["mesh"]
        del mesh["beta"]
        mesh["beta"] = [1, 2]
    with pytest.raises(ValueError, match="dmft.h5: this TRIQS archive is not laid out as usual"):
        qp.read_bath(path)


def solver(path, functions, operators):
    with h5py.File(archive(path, functions), "r+") as file:
        for name, terms in operators.items():
            put_operator(file, name, terms)
    return path


def levels(up, down=None):
    return {(1, -1): up, (2, -2): up if down is None else down}


@pytest.mark.parametrize(
    ("functions", "operators", "level"),
    [
        ({"S/G0_iw": WEISS}, {"S/solve_parameters/h_int": HUBBARD, "S/h_loc": {}}, LEVEL),
        (
            {"S/G0_iw": WEISS},
            {"S/last_solve_params/h_int": HUBBARD | levels(-0.75) | {(): 1}},
            -0.85,
        ),
        ({"S/G0_iw": WEISS}, {"S/h_int": HUBBARD, "S/h_loc": levels(-0.098, -0.102)}, LEVEL),
        ({"S/Delta_tau": of_time(TAU)}, {"S/h_loc": HUBBARD | levels(0.2)}, 0.2),
        ({"S/Delta_tau": of_time(TAU)}, {"S/solve_parameters/h_int": {(1, 2, -1, -2): -1.5}}, None),
        (
            {"S/inputs/Delta_tau": of_time(TAU)},
            {"S/solve_params/h_int": HUBBARD, "S/solve_params/h_loc0": levels(0.2)},
            0.2,
        ),
    ],
)
def test_the_operators_of_a_solver(path, functions, operators, level):
    bath = qp.read_bath(solver(path, functions, operators))
    assert_is(bath, level=level)
    assert bath.U == 1.5


@pytest.mark.parametrize(
    ("terms", "match"),
    [
        (levels(0.2, 0.3), "the spins differ"),
        ({(1, -2): 0.1}, "mix the spins"),
        ({(1, 2): 0.1}, "superconducting"),
        ({(3, -3): 0.1}, "several orbitals"),
    ],
)
def test_operators_of_other_physics(path, terms, match):
    with pytest.raises(ValueError, match=match):
        qp.read_bath(solver(path, {"S/Delta_iw": DELTA}, {"S/h_loc": HUBBARD | terms}))


def test_parameters_beside_the_functions(path):
    with h5py.File(archive(path, {"run/it_1/G0_iw": WEISS}), "r+") as file:
        file["DMFT_input/general_params/U/0"] = 2.5
        put_gf(file, "run/it_1/Jperp_tau", 0 * TAU, "MeshImTime", statistic="B")
    assert qp.read_bath(path).U == 2.5
    with h5py.File(path, "r+") as file:
        file["run/it_1/Jperp_tau/data"][...] = 0.1
    with pytest.raises(ValueError, match="retarded interaction"):
        qp.read_bath(path)
