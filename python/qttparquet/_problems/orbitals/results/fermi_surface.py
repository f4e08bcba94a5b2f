"""Where an eigenvalue of levels + H(k) + Re Σ(k, iν₀) vanishes. Σ is its Fourier series there."""

from dataclasses import dataclass, field

import numpy as np
import scipy  # it loads its trees and graphs at their first use

from qttparquet._domain.space.space_group import Hoppings
from qttparquet._dyson.free_electrons import FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._problems.lattice.electrons.fermi_surface import crossings, finer
from qttparquet._support.types import Reals, Values

_ADJACENT = 1.01
"""In steps of the fine mesh: two crossings of one of its cells lie no further apart on any axis."""


@dataclass(frozen=True, eq=False)
class FermiSheet:
    """A connected part of the Fermi surface. `OrbitalLatticeSolution.fermi_sheets` has them all.

    Args:
        band: The number of bands below it.
        k: Its points as rows, in units of 2π/size and between -size/2 and size/2.
        states: For each point, the amplitude of its band on every orbital.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=0, beta=2, lattice=qp.BilayerLattice(4))
        >>> sheets = qp.solve(model).fermi_sheets
        >>> [(x.band, x.weights.mean(axis=0).round(2).tolist()) for x in sheets]
        [(0, [0.5, 0.5]), (1, [0.5, 0.5])]
    """

    band: int
    k: Reals = field(repr=False)
    states: Values = field(repr=False)

    @property
    def weights(self) -> Reals:
        """For each point, the share of every orbital."""
        return np.asarray(np.abs(self.states) ** 2)


def sheets(electrons: MatrixPropagator) -> list[FermiSheet]:
    free = electrons.free
    assert isinstance(free, FreeLattice)
    shape, sigma = free.stars.shape, electrons.sigma_of_momenta(np.zeros(1, np.int64))[0]
    factors, found = finer(shape), []
    fine = tuple(np.multiply(shape, factors).tolist())
    H = free.hoppings.on_zone(fine) + electrons.levels + electrons.static
    H += on_finer_zone(free.stars.to_sites(sigma), fine)
    energies = np.asarray(np.linalg.eigvalsh(H), float)
    for band in range(free.count):
        points = crossings(energies[..., band], np.ptp(energies)) % fine
        if not len(points):
            continue
        states = np.linalg.eigh(between_momenta(H, points))[1][..., band]
        tree = scipy.spatial.KDTree(points % fine, boxsize=fine)
        near = tree.query_pairs(_ADJACENT, p=np.inf, output_type="ndarray")
        graph = scipy.sparse.coo_array((np.ones(len(near)), tuple(near.T)), (len(points),) * 2)
        count, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
        k = (points / factors + np.divide(shape, 2)) % shape - np.divide(shape, 2)
        found += [FermiSheet(band, k[labels == i], states[labels == i]) for i in range(count)]
    return found


def on_sheets(of_sites: Values, found: list[FermiSheet]) -> list[Reals]:
    """The expectation value of the Hermitian part of a matrix, at the points of each sheet."""
    shape = of_sites.shape[:-2]
    matrices = on_finer_zone(of_sites, tuple(np.multiply(shape, finer(shape)).tolist()))
    return [
        np.einsum(
            "pa,pab,pb->p", x.states.conj(), between_momenta(matrices, x.k * finer(shape)), x.states
        ).real
        for x in found
    ]


def on_finer_zone(of_sites: Values, fine: tuple[int, ...]) -> Values:
    """The Hermitian part of Σ_R exp(-ikR) A(R)."""
    shape = np.array(of_sites.shape[:-2])
    steps = (np.indices(tuple(shape)).reshape(len(shape), -1).T + shape // 2) % shape - shape // 2
    values = of_sites.reshape(-1, *of_sites.shape[-2:])
    real, imaginary = (Hoppings(-steps, x).on_zone(fine) for x in (values.real, values.imag))
    whole = real + 1j * imaginary
    return np.asarray((whole + whole.conj().swapaxes(-2, -1)) / 2)


def between_momenta(matrices: Values, points: Reals) -> Values:
    """Linear along the lines of their mesh, on which the points lie."""
    low = np.floor(points.round(9))
    share, shape = (points - low).sum(axis=1)[:, np.newaxis, np.newaxis], matrices.shape[:-2]
    first, second = (
        matrices[*(x.astype(np.int64) % shape).T] for x in (low, np.ceil(points.round(9)))
    )
    return np.asarray(first + share * (second - first))
