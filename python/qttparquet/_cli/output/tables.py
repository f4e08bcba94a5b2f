"""Columns of text with a row for each momentum and frequency."""

import argparse
import math

import numpy as np

from qttparquet._domain.space.paths import symmetry_path
from qttparquet._exports import by_orbital, matsubara_table
from qttparquet._models.lattices import cell_of
from qttparquet._problems import OnLattice
from qttparquet._results.result import Result, trusted_frequencies
from qttparquet._support import checks
from qttparquet._support.types import Integers, Values

USUAL_MATSUBARA, _USUAL_REAL, _MOST_ROWS = 4, 200, 2**22
"""Positive frequencies; and the rows that make a gigabyte of text."""


def of(result: Result, options: argparse.Namespace) -> dict[str, Values]:
    places, k = momenta_of(result, options)
    is_real = options.spectrum is not None
    usual = _USUAL_REAL if is_real else min(USUAL_MATSUBARA, trusted_frequencies(result))
    most = (
        _MOST_ROWS // (1 + is_real) // (1 if k is None else k[0].size) // np.size(result.sigma(0))
    )
    count = count_of(options, usual, max(most, 1))
    if is_real:
        values = _on_real_axis(result, k, checks.positive("--spectrum", options.spectrum), count)
    else:
        values = matsubara_table(result, count, k)
    table = places | values
    return dict(zip(table, map(np.ravel, np.broadcast_arrays(*table.values())), strict=True))


def count_of(options: argparse.Namespace, usual: int, most: int) -> int:
    """The number of positive frequencies."""
    count = usual if options.frequencies is None else options.frequencies
    return checks.integer("the number of frequencies", count, 1, most)


def momenta_of(
    result: Result, options: argparse.Namespace
) -> tuple[dict[str, Values], tuple[Integers, ...] | None]:
    """Their columns, and they themselves with a last axis for the frequency."""
    if not (options.path or options.zone or options.momentum):
        return {}, None
    assert isinstance(result, OnLattice)
    lattice, columns = result.model.lattice, {}
    if options.path:
        points, distances, _, _ = symmetry_path(cell_of(lattice), lattice.shape)
        columns["distance"] = distances[:, np.newaxis]
    elif options.zone:
        points = np.indices(lattice.shape).reshape(-1, math.prod(lattice.shape))
    else:
        points = np.array(options.momentum)[:, np.newaxis]
    k = tuple(points[..., np.newaxis])
    return {f"k{axis}": x for axis, x in zip("xyz", k, strict=False)} | columns, k


def _on_real_axis(
    result: Result, k: tuple[Integers, ...] | None, reach: float, count: int
) -> dict[str, Values]:
    omega = np.linspace(-reach, reach, 2 * count + 1)
    A, of_A = result.spectrum(omega, k, with_error=True)
    sigma, of_sigma = result.retarded_sigma(omega, k, with_error=True)
    of_sigma = {"Re_Sigma": sigma.real, "Im_Sigma": sigma.imag, "Sigma_error": of_sigma}
    matrix = np.ndim(result.sigma(0))
    return {
        "omega": omega,
        **by_orbital({"A": A, "A_error": of_A}, matrix // 2),
        **by_orbital(of_sigma, matrix),
    }
