"""The propagators that the diagrams of a lattice may have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.dual import DualFermions
from qttparquet._dyson.lattice import LatticePropagator
from qttparquet._models.band import band_of
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Values


class Green(NamedTuple):
    of_momenta: Callable[[Integers, Mesh], Values]
    """At some indices and the momenta of a mesh."""
    far: Callable[[Integers], Values]
    """Its local part at large indices, from the first moments of its spectrum."""


def of_electrons(electrons: LatticePropagator) -> Green:
    """G"""
    energies, weights = (
        band_of(electrons.model.lattice).energies(electrons.mesh),
        electrons.mesh.weights,
    )
    mean, square = (weights @ energies**power for power in (1, 2))

    def far(n: Integers) -> Values:
        z = 1j * fermionic(n, electrons.beta)
        return np.asarray(1 / (z - electrons.hartree_level - mean - (square - mean**2) / z))

    return Green(electrons.green_of_momenta, far)


def of_dual_fermions(electrons: LatticePropagator, impurity: Propagator, factor: float) -> Green:
    """G̃ times a factor. Its local part falls as 1/ν² if the impurity has another level."""

    def far(n: Integers) -> Values:
        return np.asarray(
            factor * (impurity.level - electrons.level) / fermionic(n, electrons.beta) ** 2 + 0j
        )

    def of_momenta(n: Integers, mesh: Mesh) -> Values:
        sigma = electrons.hartree + electrons.sigma_of_momenta(n, mesh)
        green = electrons.green_of_momenta(n, mesh)
        return factor * DualFermions.of(impurity, n).green(green, sigma)

    return Green(of_momenta, far)
