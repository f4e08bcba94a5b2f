"""Where level + ε(k) + Re Σ(k, iν₀) vanishes. Between the momenta, Σ is its Fourier series."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qttparquet._domain.space.mesh import mesh_of
from qttparquet._domain.space.paths import corners_of
from qttparquet._dyson.lattice import LatticePropagator
from qttparquet._models.band import band_of
from qttparquet._models.lattices import cell_of
from qttparquet._support.types import Integers, Reals, Values

_FINE_SITES = 2**16
"""Of the mesh on which the surface is traced."""
_SCANNED = 64
"""Points of a straight line, between which its crossings are sought."""
_ZERO = 1e-9
"""Of the width of the band. At half filling the surface touches the path without crossing it."""


@dataclass(frozen=True)
class FermiPoint:
    """A point of the Fermi surface, which may lie between the momenta of the lattice.

    Args:
        k: Its momentum, in units of 2π/size.
        sigma: Σ there at the lowest frequency, with its static terms.
        Z: As `LatticeSolution.Z` gives it; NaN if there is no quasiparticle.

    Example:
        >>> import qttparquet as qp
        >>> node = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(16))).node
        >>> [round(x, 3) for x in node.k], node.Z
        ([4.0, 4.0], 1.0)
    """

    k: tuple[float, ...]
    sigma: complex
    Z: float


def weight_of_quasiparticle(sigma: Values, beta: float) -> Reals:
    """From Σ at the two lowest frequencies, on the last axis."""
    first, second = np.moveaxis(sigma.imag, -1, 0)
    return np.where(first >= second, 1 / (1 - first * beta / np.pi), np.nan)


def surface(propagator: LatticePropagator) -> Reals:
    """Its crossings with the lines of a finer mesh, each as a row."""
    lattice = propagator.model.lattice
    shape, factors = np.array(lattice.shape), finer(lattice.shape)
    fine = mesh_of(tuple((shape * factors).tolist()), propagator.mesh.group)
    sigma = propagator.sigma_of_momenta(np.zeros(1, np.int64), fine)[:, 0].real
    energies = fine.on_zone(propagator.hartree_level + band_of(lattice).energies(fine) + sigma)
    points = crossings(energies, band_of(lattice).width)
    return np.asarray((points / factors + shape / 2) % shape - shape / 2)


def finer(shape: tuple[int, ...]) -> Integers:
    """For each axis, by how much the mesh on which a surface is traced is the finer."""
    extends = np.array(shape) > 1
    factor = max(1, int((_FINE_SITES / np.prod(shape)) ** (1 / max(extends.sum(), 2))))
    return np.where(extends, factor, 1)


def crossings(energies: Reals, width: float) -> Reals:
    """Where a band of that width vanishes on the lines of its mesh, as rows in steps of that."""
    energies = np.where(np.abs(energies) < _ZERO * width, 0, energies)
    points = [np.argwhere(energies == 0).astype(float)]
    for axis, step in enumerate(np.eye(energies.ndim)):
        ahead = np.roll(energies, -1, axis)
        at = energies * ahead < 0
        points.append(np.argwhere(at) + np.outer(energies[at] / (energies - ahead)[at], step))
    return np.vstack(points)


def antinode(propagator: LatticePropagator) -> FermiPoint | None:
    """The crossing nearest to the first corner, on the path through it."""
    corners = _corners(propagator)
    found = [
        k for end in (corners[0], *corners[2:3]) for k in _crossings(propagator, corners[1], end)
    ]
    to_cartesian = cell_of(propagator.model.lattice).reciprocal
    found.sort(key=lambda k: float(np.linalg.norm((k - corners[1]) @ to_cartesian)))
    return _point(propagator, found[0]) if found else None


def node(propagator: LatticePropagator) -> FermiPoint | None:
    """The first crossing on the way from Γ to the second corner."""
    corners = _corners(propagator)
    found = _crossings(propagator, corners[0], corners[:3][-1])
    return _point(propagator, found[0]) if found else None


def _corners(propagator: LatticePropagator) -> Reals:
    return np.array([k for _, k in corners_of(cell_of(propagator.model.lattice))])


def _sigma(propagator: LatticePropagator) -> Callable[[Reals], Values]:
    """Less the Hartree term, at the two lowest frequencies; k counts reciprocal vectors."""
    mesh = propagator.mesh
    on_sites = mesh.to_sites(propagator.sigma_of_momenta(np.arange(2), mesh))
    return lambda k: np.asarray(mesh.phases(k) @ on_sites)


def _crossings(propagator: LatticePropagator, start: Reals, stop: Reals) -> list[Reals]:
    from scipy.optimize import brentq  # slow to load

    band, sigma = band_of(propagator.model.lattice), _sigma(propagator)

    def energy(share: float) -> float:
        k = start + share * (stop - start)
        value = propagator.hartree_level + band.energy(k) + sigma(k)[0].real
        return float(value) if abs(value) > _ZERO * band.width else 0

    scanned = [(x, energy(x)) for x in np.linspace(0, 1, _SCANNED + 1)]
    shares = [brentq(energy, a, b) for (a, low), (b, high) in pairwise(scanned) if low * high <= 0]
    return [start + x * (stop - start) for x in shares]


def _point(propagator: LatticePropagator, k: Reals) -> FermiPoint:
    sigma = _sigma(propagator)(k)
    return FermiPoint(
        tuple((k * propagator.model.lattice.shape).tolist()),
        complex(propagator.hartree + sigma[0]),
        float(weight_of_quasiparticle(sigma, propagator.beta)),
    )
