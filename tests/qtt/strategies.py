"""Random trains in no canonical form, each with its dense array from plain NumPy."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from qttparquet import qtt

LAYOUTS = ["fused", "interleaved"]


class Pair(NamedTuple):
    train: qtt.QTT
    dense: np.ndarray


def noise(random, shape, is_complex):
    return random.normal(size=shape) + (1j * random.normal(size=shape) if is_complex else 0)


def random_cores(random, variables, bits, layout, rank, is_complex):
    sites, digits = (bits, 2**variables) if layout == "fused" else (bits * variables, 2)
    bonds = [1, *[rank] * (sites - 1), 1]
    return [
        noise(random, (bonds[i], digits, bonds[i + 1]), is_complex) / np.sqrt(rank)
        for i in range(sites)
    ]


def by_definition(cores, variables):
    """Each value as a product of slices. Both layouts read the same string of bits."""
    width = cores[0].shape[1].bit_length() - 1
    bits = len(cores) * width // variables
    points = np.indices((2**bits,) * variables).reshape(variables, -1)
    string = np.array([(x >> shift) & 1 for shift in reversed(range(bits)) for x in points])
    vectors = np.ones((points.shape[1], 1))
    for core, own in zip(cores, string.reshape(len(cores), width, -1), strict=True):
        digits = 2 ** np.arange(width)[::-1] @ own
        vectors = np.einsum("pa,apb->pb", vectors, core[:, digits])
    return vectors.reshape((2**bits,) * variables)


def random_pair(random, variables, bits, layout, rank, is_complex=False):
    cores = random_cores(random, variables, bits, layout, rank, is_complex)
    return Pair(qtt.QTT(cores, variables, layout), by_definition(cores, variables))


@st.composite
def trains(draw, count=1, fewest_variables=1):
    """`count` pairs on one grid, each real or complex by itself."""
    variables = draw(st.integers(fewest_variables, 4))
    bits = draw(st.integers(1, 12 // variables))
    layout = draw(st.sampled_from(LAYOUTS))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    pairs = [
        random_pair(random, variables, bits, layout, draw(st.integers(1, 5)), draw(st.booleans()))
        for _ in range(count)
    ]
    return pairs[0] if count == 1 else pairs


def max_error(found, expected):
    found = found.to_dense() if hasattr(found, "to_dense") else found
    assert np.shape(found) == np.shape(expected)
    return abs(found - expected).max() / (abs(expected).max() or 1)


def frobenius_error(found, expected):
    return np.linalg.norm(found.to_dense() - expected) / np.linalg.norm(expected)


def true_ranks(train, dense):
    """The ranks of the unfoldings of `dense` at the bonds of `train`."""
    axes = np.arange(train.variables * train.bits).reshape(train.variables, -1).T.ravel()
    entries = dense.reshape((2,) * len(axes)).transpose(axes)
    digits = train.cores[0].shape[1]
    return [
        max(1, np.linalg.matrix_rank(entries.reshape(digits**bond, -1), rtol=1e-12))
        for bond in range(1, len(train.cores))
    ]
