"""The doped impurity in closed form, and the layouts in which other codes would save it."""

import h5py
import numpy as np
import pytest

from tests.oracles.reference import DATA, DOPED_BATH

ORDINARY = DATA / "baths/ordinary"
BETA, LEVEL = 4, -0.1


def frequencies(count, beta=BETA, start=0):
    return (2 * np.arange(start, count) + 1) * np.pi / beta


NU = frequencies(200)
BOTH = frequencies(200, start=-200)
TAU = np.linspace(0, BETA, 401)


def weiss(nu, bath=DOPED_BATH, level=LEVEL):
    return 1 / (1j * nu - level - bath(nu))


def sigma(nu):
    return 0.4 + 0.24 / (1j * nu + 0.3)


def green(nu):
    return 1 / (1 / weiss(nu) - sigma(nu))


def of_time(tau, bath=DOPED_BATH, beta=BETA):
    energies, hoppings = np.array(bath.energies), np.array(bath.hoppings)
    return -np.exp(-np.outer(tau, energies) - np.logaddexp(0, -beta * energies)) @ hoppings**2


def noise(size, shape, seed=0):
    return size * np.random.default_rng(seed).normal(size=(*np.atleast_1d(shape), 2)) @ [1, 1j]


def assert_is(bath, expected=DOPED_BATH, level=None, allowed=1e-9):
    """At low frequencies and far in the tail."""
    nu = (2 * np.r_[:50, 100, 1000, 10**5] + 1) * np.pi / bath.beta
    assert bath(nu) == pytest.approx(expected(nu), abs=allowed)
    assert bath.mu == (None if level is None else pytest.approx(-level, abs=allowed))


def table(path, *columns, **options):
    """A complex column is written as Re and Im."""
    parts = [x for c in columns for x in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    np.savetxt(path, np.transpose(parts), **options)
    return path


def put_gf(parent, name, values, mesh="MeshImFreq", beta=BETA, statistic="F", **keys):
    gf = parent.create_group(name)
    gf.attrs["Format"] = "Gf"
    gf["data"] = np.stack([np.real(values), np.imag(values)], axis=-1)
    gf["data"].attrs["__complex__"] = "1"
    gf.create_group("mesh").attrs["Format"] = mesh
    flags = {"positive_freq_only": 0} if mesh == "MeshImFreq" else {}
    gf["mesh"].update({"beta": float(beta), "statistic": statistic} | flags | keys)
    return gf


def put_blocks(parent, name, values, blocks=("up", "down"), **options):
    """`values` are those of both spins, or a list with those of each."""
    group = parent.create_group(name)
    group.attrs["Format"] = "BlockGf"
    each = values if isinstance(values, list) else [values] * len(blocks)
    for block, x in zip(blocks, each, strict=True):
        put_gf(group, block, x.reshape(-1, 1, 1) if x.ndim == 1 else x, **options)


def put_operator(parent, name, terms):
    """`terms` map the operators of a monomial to its coefficient."""
    fields = [("is_real", "i4"), ("re", "f8"), ("im", "f8"), ("op_indices", "i8", 4)]
    rows = [(1, x, 0, [*indices, 0, 0, 0, 0][:4]) for indices, x in terms.items()]
    parent[name] = np.array(rows, fields)


def archive(path, functions):
    """Spin blocks on frequencies, or on times where the name says so."""
    with h5py.File(path, "w") as file:
        for name, values in functions.items():
            mesh = "MeshImTime" if "tau" in name or "time" in name else "MeshImFreq"
            put_blocks(file, name, values, mesh=mesh)
    return path
