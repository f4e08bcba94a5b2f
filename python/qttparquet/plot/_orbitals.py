"""What a lattice with several orbitals adds to the pictures: its sheets, and the gap on them."""

from typing import TYPE_CHECKING

import numpy as np

from qttparquet._domain.space.cell import neighbourhood
from qttparquet._models.lattices import Lattice, cell_of
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._problems.orbitals.results.pairing import OrbitalPairingMode
from qttparquet._support.types import Integers, Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def in_layer(lattice: Lattice, k: Reals) -> tuple[Reals, Integers]:
    """The images of momenta that lie in the plane kz = 0, in units of π; and which each one is."""
    cell, shape = cell_of(lattice), np.array(lattice.shape)
    images = k[:, np.newaxis] + shape * neighbourhood(len(shape))
    is_in_plane = (np.abs(images / shape @ cell.axes[2:].T) < 1e-9).all(axis=-1)
    points = images[is_in_plane] / shape @ cell.reciprocal[:, :2] / np.pi
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1]))).T, np.nonzero(is_in_plane)[0]


def sheets_by_orbital(solution: OrbitalLatticeSolution, ax: "Axes") -> None:
    """Each point has the colour of the orbital with the most weight there."""
    count = solution.model.lattice.orbitals
    weights = np.vstack([np.zeros((0, count)), *(x.weights for x in solution.fermi_sheets)])
    points, which = in_layer(solution.model.lattice, solution.fermi_surface)
    leading = weights.round(6).argmax(axis=1)[which]
    for a in np.unique(leading).tolist():
        ax.plot(
            *points[:, leading == a], ".", color=f"C{a + 1}", markersize=1.5, label=f"orbital {a}"
        )


def gap_on_sheets(solution: OrbitalLatticeSolution, mode: OrbitalPairingMode, ax: "Axes") -> None:
    from matplotlib.colors import CenteredNorm

    lattice = solution.model.lattice
    points, which = in_layer(lattice, solution.fermi_surface)
    values = np.concatenate([np.zeros(0), *mode.on_fermi_surface])[which]
    dots = ax.scatter(
        points[0], points[1], s=4, c=values, cmap="coolwarm", norm=CenteredNorm(), rasterized=True
    )
    cell = cell_of(lattice)
    reach = 2 / np.linalg.norm(cell.axes @ cell.vectors, axis=1)[:2].min() * 0.75
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1, xlabel="$k_x/π$", ylabel="$k_y/π$")
    ax.figure.colorbar(dots, ax=ax, shrink=0.85)
