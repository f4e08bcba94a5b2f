"""Where the result of a lattice means less than it seems to."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from qttparquet._models.band import band_of
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import Lattice, cell_of
from qttparquet._results.record import Record
from qttparquet._support.types import Integers, Reals

_NEAR_SIZE = 1 / 4
"""A function that falls over this share of the lattice has e⁻² left half-way round."""


def doubts_of(record: Record, correlation_length: float) -> list[str]:
    model, causality = record.request.model, record.causality
    assert isinstance(model, HubbardModel)
    thermal = partial(band_of(model.lattice).decay_lengths_along, nu=math.pi / model.beta)
    is_finite = record.request.size_error is None
    doubts = [*too_small(model.lattice, thermal, correlation_length)] * is_finite
    if causality and causality.share:
        extent = f"by up to {causality.shift:.2g}, on {causality.share:.1%} of the zone"
        doubts.append(
            f"Σ of this method is not causal, and was moved to the nearest causal one {extent}"
            if causality.propagator
            else f"Σ misses the causal functions {extent}, and with causal=False stays there"
        )
    return doubts


def too_small(
    lattice: Lattice, thermal_lengths: Callable[[Integers], Reals], correlation_length: float
) -> Iterator[str]:
    """Against the shortest periods of the lattice, in whatever basis it is given.

    The function takes those as rows, and gives v/πT in units of each.
    """
    cell = cell_of(lattice)
    if not len(periods := cell.periods(lattice.shape)):
        return
    sizes = np.linalg.norm(periods @ cell.vectors, axis=1)
    thermal = thermal_lengths(periods)
    of_spins = np.nan_to_num(correlation_length / sizes)
    for name, shares in (("thermal length v/πT", thermal), ("correlation length", of_spins)):
        if shares[worst := shares.argmax()] > _NEAR_SIZE:
            yield (
                f"the {name}, of {shares[worst] * sizes[worst]:.3g} lattice constants, nears the "
                f"size of {sizes[worst]:.3g}: the result holds for these sites, and not for an "
                "infinite lattice"
            )
