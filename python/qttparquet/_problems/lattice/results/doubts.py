"""Where the result of a lattice means less than it seems to."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from qttparquet._models.band import band_of
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import varied
from qttparquet._results.request import Request
from qttparquet._support.types import Integers, Reals

_STRONG = 1.1
"""Of |U| times the local bubble. docs/lattice.md has the errors on both sides of it."""
_COLDEST = 8
"""β times the width of the band, down to which that was checked. Below, few sites raise it."""
_NEAR_SIZE = 1 / 4
"""A function that falls over this share of the lattice has e⁻² left half-way round."""


def doubts_of(request: Request, correlation_length: float, error: float) -> list[str]:
    model, tol = request.model, request.settings.tol
    assert isinstance(model, HubbardModel)
    band, cells = band_of(model.lattice), np.linalg.norm(model.lattice.vectors, axis=1)
    lengths = {
        "thermal length v/πT": np.array(band.decay_lengths(math.pi / model.beta)),
        "correlation length": correlation_length * cells.min() / cells,
    }
    doubts = [*_too_small(lengths, np.array(model.lattice.shape))]
    warm = varied(model, beta=model.beta / max(1, model.beta * band.width / _COLDEST))
    coupling = type(request.system)(warm).coupling()
    if request.irreducible == "parquet" and coupling > _STRONG:
        doubts.append(
            f"the parquet approximation is beyond its range: |U| times the local bubble is "
            f"{coupling:.2f}, and from {_STRONG} on it misses the local moments, so that the "
            "double occupancy may be off by 10 to 100%; dmft and ladder_dga have them"
        )
    if request.error_of_reference and error > tol:
        doubts.append(
            f"the noise and the box of the measured vertex leave an error of about "
            f"{error:.0e}, which exceeds tol = {tol:g}"
        )
    return doubts


def _too_small(lengths: Mapping[str, Reals], shape: Integers) -> Iterator[str]:
    """Each length is in cells, for every axis. An axis of one site is meant to have no extent."""
    for name, length in lengths.items():
        shares = np.nan_to_num(length / shape) * (shape > 1)
        if shares[axis := shares.argmax()] > _NEAR_SIZE:
            yield (
                f"the {name}, of {length[axis]:.3g} cells, nears the size of {shape[axis]}: the "
                "result holds for these sites, and not for an infinite lattice"
            )
