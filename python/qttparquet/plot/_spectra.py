"""Functions of real frequency, the Fermi surface, and what damps an electron."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.paths import symmetry_path
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._models.lattices import cell_of, matrices_of
from qttparquet._models.model import require_one_orbital
from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.electrons.solution import Momentum
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._results.result import Result, propagator_of
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals
from qttparquet.plot._axes import axes, finish, of_each_orbital, where, with_uncertainty
from qttparquet.plot._momenta import path, zone
from qttparquet.plot._orbitals import in_layer, sheets_by_orbital

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FREQUENCIES = 601
_DECADES = 3
"""Of the colours of a spectrum."""


def spectrum(
    solution: Result,
    ax: "Axes | None" = None,
    omega: ArrayLike | None = None,
    k: Momentum = None,
    broadening: float = 0,
) -> "Axes":
    """Draws A(ω) of each orbital, with a band for its uncertainty.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        omega: Rising frequencies; by default some that cover the band and U.
        k: One momentum of a lattice; by default the average over the zone.
        broadening: As for `Solution.spectrum`.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.diagonalize(qp.HubbardAtom(U=2, beta=1))
        >>> qp.plot.spectrum(atom, broadening=0.1).get_title()
        'spectrum'
    """
    omega, ax = _frequencies(solution, omega), axes(ax)
    values, errors = solution.spectrum(omega, k, broadening=broadening, with_error=True)
    errors = of_each_orbital(solution, errors, 1)
    for whose, own in of_each_orbital(solution, values, 1).items():
        with_uncertainty(ax, omega, own, errors[whose], f"A{whose}" if whose else None)
    ax.set(ylabel="A", ylim=(0, 1.3 * max(x.get_ydata().max() for x in ax.lines) or 1))  # type: ignore[union-attr]
    return finish(ax, f"spectrum{where(solution, k)}", "ω")


def bands(
    solution: OnLattice,
    ax: "Axes | None" = None,
    omega: ArrayLike | None = None,
    broadening: float = 0,
    orbitals: Sequence[int] | None = None,
) -> "Axes":
    """Draws A(k, ω) along the path of high symmetry, on a log scale and beside the bare band.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        omega: Rising frequencies; by default some that cover the band and U.
        broadening: As for `Solution.spectrum`.
        orbitals: Those whose spectra are added, if there are several; by default all.

    Returns:
        The axes. Their title has the uncertainty, summed over the picture.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> qp.plot.bands(solution).get_title()[:7]
        'A(k, ω)'
    """
    from matplotlib.colors import LogNorm

    lattice, omega, ax = solution.model.lattice, _frequencies(solution, omega), axes(ax)
    points, distances, corners, names = symmetry_path(cell_of(lattice), lattice.shape)
    k = tuple(points)
    values, errors = solution.spectrum(
        omega[:, np.newaxis], k, broadening=broadening, with_error=True
    )
    if values.ndim > 2:
        chosen = checks.indices(
            "orbitals",
            range(lattice.orbitals) if orbitals is None else orbitals,
            0,
            lattice.orbitals - 1,
            "the cell",
        )
        values, errors = (x[..., chosen.ravel()].sum(axis=-1) for x in (values, errors))
    top = np.median(values.max(axis=0)) * 2 or 1
    norm = LogNorm(least := top / 10**_DECADES, top)
    image = ax.pcolormesh(
        distances, omega, values.clip(min=least), norm=norm, cmap="magma", rasterized=True
    )
    lines = ax.plot(distances, _mean_field_bands(solution, k), color="cyan", linewidth=0.7)
    lines[0].set_label("Hartree band")
    ax.axhline(0, color="white", linewidth=0.5)
    ax.set_xticks(corners, names)
    ax.set(ylabel="ω", ylim=omega[[0, -1]])
    ax.figure.colorbar(image, ax=ax, shrink=0.85)
    return finish(ax, f"A(k, ω), uncertain by {errors.sum() / (values.sum() or 1):.0%}")


def fermi_surface(solution: OnLattice, ax: "Axes | None" = None) -> "Axes":
    """Draws the Fermi surface with its node and antinode, on -Im G(k, iν₀)/π.

    That is A(k, ω) averaged over about πT. In three dimensions it draws the plane kz = 0. With
    several orbitals it draws the trace, and colours each sheet by its leading orbital.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> qp.plot.fermi_surface(solution).get_title()
        '−Im G(k, iν₀)/π'
    """
    lattice, title = solution.model.lattice, "−Im G(k, iν₀)/π"
    weight = -solution.green(0, tuple(np.indices(lattice.shape))).imag / np.pi
    ax = zone(sum(of_each_orbital(solution, weight, 2).values()), ax, title, lattice=lattice)
    if len(lattice.shape) == 1:
        return ax
    if not isinstance(solution, LatticeSolution):
        sheets_by_orbital(solution, ax)
        return finish(ax, title)
    to_plane = cell_of(lattice).reciprocal[:, :2].T / lattice.shape / np.pi
    ax.plot(*in_layer(lattice, solution.fermi_surface)[0], ".", color="red", markersize=0.8)
    for name, marker in (("node", "o"), ("antinode", "s")):
        if point := getattr(solution, name):
            style = {
                "marker": marker,
                "color": "white",
                "markeredgecolor": "black",
                "linestyle": "",
            }
            ax.plot(*to_plane @ point.k, **style, label=name)  # type: ignore[arg-type]
    return finish(ax, title)


def fluctuations(solution: LatticeSolution, ax: "Axes | None" = None) -> "Axes":
    """Draws Im Σ(k, iν₀) along the path, and its parts from `sigma_by_channel`.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> len(qp.plot.fluctuations(solution).lines)
        5
    """
    require_one_orbital(solution.model, "the picture of the fluctuations")
    lattice, ax = solution.model.lattice, axes(ax)
    k = tuple(np.indices(lattice.shape))
    for name, part in ({"all": solution.sigma(0, k)} | solution.sigma_by_channel(0, k)).items():
        path(part.imag, ax, name, lattice=lattice)
    return finish(ax, "Im Σ(k, iν₀)")


def _frequencies(result: Result, given: ArrayLike | None) -> Reals:
    if given is not None:
        return checks.numbers("omega", given).ravel()
    propagator = propagator_of(result)
    if isinstance(propagator, MatrixPropagator):
        static = propagator.free.energies + propagator.levels + propagator.static
        reach = np.abs(np.linalg.eigvalsh(static)).max() + propagator.U
    else:
        reach = abs(propagator.level + propagator.hartree) + abs(propagator.U)
    if isinstance(result, LatticeSolution):
        band = result.dispersion(tuple(np.indices(result.model.lattice.shape)))
        reach += np.abs(band - band.mean()).max()
    elif not isinstance(result, OnLattice):
        reach += 3 / propagator.largest_green
    return np.linspace(-reach, reach, _FREQUENCIES)


def _mean_field_bands(solution: OnLattice, k: tuple[Integers, ...]) -> Reals:
    electrons, lattice = propagator_of(solution), solution.model.lattice
    if not isinstance(electrons, MatrixPropagator):
        return np.asarray(solution.dispersion(k) + solution.level + electrons.hartree)
    bare = matrices_of(lattice).at(np.transpose(k) / lattice.shape)
    return np.asarray(np.linalg.eigvalsh(bare + electrons.levels + electrons.static))
