"""Functions of momentum on a lattice."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.cell import Cell
from qttparquet._domain.space.paths import symmetry_path
from qttparquet._models.lattices import (
    Lattice,
    cell_of,
    require_lattice,
    sites_in_words,
)
from qttparquet._models.model import interaction_of
from qttparquet._models.named_lattices import SquareLattice
from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.results.orders import ORDERS, static_susceptibilities
from qttparquet._problems.lattice.results.pairing import PairingMode
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._problems.orbitals.results.pairing import OrbitalPairingMode
from qttparquet._results.result import propagator_of
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals, Values
from qttparquet.plot._axes import axes, finish, new_figure, of_each_orbital
from qttparquet.plot._orbitals import gap_on_sheets
from qttparquet.plot._results import convergence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PEAKED = 20
"""The largest value over the least, from which a linear scale shows the peak alone."""


def path(
    values: ArrayLike,
    ax: "Axes | None" = None,
    label: str | None = None,
    *,
    lattice: Lattice | None = None,
) -> "Axes":
    """Draws a function of momentum along the path of high symmetry: Γ-X-M-Γ on a square.

    Only momenta that lie on the path are drawn, and a corner may have none.

    Args:
        values: A real array of the lattice's `shape`, for the momenta in units of 2π/size.
        ax: The matplotlib axes to draw on; by default new ones.
        label: For the legend.
        lattice: By default a square one.

    Returns:
        The axes.

    Raises:
        ValueError: If the array has another shape, or is complex.

    Example:
        >>> import numpy as np
        >>> import qttparquet as qp
        >>> [x.get_text() for x in qp.plot.path(np.eye(8)).get_xticklabels()]
        ['Γ', 'X', 'M', 'Γ']
    """
    (values, cell), ax = _on_zone(values, lattice), axes(ax)
    points, distances, corners, names = symmetry_path(cell, values.shape)
    ax.plot(distances, values[*points], ".-", label=label)
    ax.set_xticks(corners, names)
    ax.grid(True, axis="x")
    return finish(ax, ax.get_title())


def zone(
    values: ArrayLike,
    ax: "Axes | None" = None,
    label: str | None = None,
    *,
    lattice: Lattice | None = None,
    from_zero: bool = False,
) -> "Axes":
    """Draws a function of momentum over the Brillouin zone, white at zero if it has both signs.

    A positive one with a high peak gets a log scale.
    In three dimensions it draws the plane kz = 0 of the layers, and in one the `path`.

    Args:
        values: A real array of the lattice's `shape`, for the momenta in units of 2π/size.
        ax: The matplotlib axes to draw on; by default new ones.
        label: The title.
        lattice: By default a square one.
        from_zero: Whether the momenta run from 0 to 2π, so that (π, π) is the centre and not Γ.

    Returns:
        The axes.

    Raises:
        ValueError: If the array has another shape, or is complex.

    Example:
        >>> import numpy as np
        >>> import qttparquet as qp
        >>> qp.plot.zone(np.eye(8), label="χ").get_title()
        'χ'
    """
    from matplotlib.colors import CenteredNorm, LogNorm
    from matplotlib.transforms import Affine2D

    (values, cell), ax = _on_zone(values, lattice), axes(ax)
    if values.ndim == 1:
        ax.set_title(label or "")
        return path(values, ax, lattice=lattice)
    shape = np.array(values.shape)
    steps = cell.steps_in_layer(values.shape)
    sizes = np.lcm.reduce(shape // np.gcd(steps, shape), axis=1)
    x, y = (np.arange(n + 1) if from_zero else np.arange(-(n // 2), n // 2 + 1) for n in sizes)
    ends = np.array([[2 * k[0] - 1, 2 * k[-1] + 1] for k in (x, y)]) / sizes[:, np.newaxis]
    momenta = np.stack(np.meshgrid(x, y), axis=-1) @ steps % shape
    values = values[*np.moveaxis(momenta, -1, 0)]
    has_both_signs = values.min() < 0 < values.max()
    image = ax.imshow(
        values,
        cmap="RdBu_r" if has_both_signs else "viridis",
        norm=CenteredNorm() if has_both_signs else LogNorm() if _is_peaked(values) else None,
        origin="lower",
        extent=tuple(ends.flat),
    )
    shear = (steps / shape @ cell.reciprocal)[:, :2].T * sizes / (2 * np.pi)
    image.set_transform(Affine2D(np.pad(shear, (0, 1)) + np.diag([0, 0, 1])) + ax.transData)
    centre, reach = shear @ ends.mean(axis=1), np.abs(shear) @ np.ptp(ends, axis=1) / 2
    xlim, ylim = np.transpose([centre - reach, centre + reach])
    ax.set(xlim=xlim, ylim=ylim)
    ax.figure.colorbar(image, ax=ax, shrink=0.85)
    ax.set(title=label, xlabel="$k_x/π$", ylabel="$k_y/π$")
    return ax


def gap(
    solution: OnLattice,
    ax: "Axes | None" = None,
    mode: PairingMode | OrbitalPairingMode | None = None,
) -> "Axes":
    """Draws the real part of a gap function over the Brillouin zone, at the lowest frequency.

    With several orbitals it draws the gap of each band on its sheets of the Fermi surface.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        mode: One of `solution.pairing()`; by default the leading one that is even in frequency.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=-2, beta=1, lattice=qp.SquareLattice(4)), 1e-2)
        >>> qp.plot.gap(solution).get_title()[:10]
        's-wave gap'
    """
    if mode is None:
        modes = solution.pairing()
        mode = next((x for x in modes if x.is_even_in_frequency), modes[0])
    if isinstance(mode, OrbitalPairingMode):
        assert isinstance(solution, OrbitalLatticeSolution)
        gap_on_sheets(solution, mode, ax := axes(ax))
        return finish(ax, f"{mode.name}-wave gap, λ = {mode.eigenvalue:.3g}")
    title = f"{mode.symmetry}-wave gap, λ = {mode.eigenvalue:.3g}"
    return zone(mode.gap(0, _momenta(solution)).real, ax, title, lattice=solution.model.lattice)


def lattice(solution: OnLattice, figure: "Figure | None" = None) -> "Figure":
    """Draws Σ and χ at their lowest frequency over the zone and along its path, and the gap.

    With several orbitals, Σ is their mean, and χ that of the leading pattern of each channel.

    Args:
        solution: What to draw.
        figure: The matplotlib figure to draw in; by default a new one.

    Returns:
        The figure.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> qp.plot.lattice(solution).savefig("lattice.png")
    """
    figure, k, model = new_figure(figure), _momenta(solution), solution.model
    sigma = solution.sigma(0, k) - propagator_of(solution).hartree
    sigma = np.mean([*of_each_orbital(solution, sigma, 2).values()], axis=0)
    functions = {"Re Σ − Hartree": sigma.real, "Im Σ": sigma.imag}
    functions |= {f"$χ_{r}$": _leading_chi(solution, r) for r in solution.chi}
    maps, (of_sigma, of_chi, of_gap, of_cycles) = figure.subplots(2, 4)
    curves = of_sigma, of_sigma, of_chi, of_chi
    for (label, values), above, below in zip(functions.items(), maps, curves, strict=True):
        zone(values, above, label, lattice=model.lattice, from_zero=below is of_chi)
        path(values, below, label, lattice=model.lattice)
        if below is of_chi and _is_peaked(values):
            below.set_yscale("log")
    gap(solution, of_gap)
    convergence(solution, of_cycles)
    figure.suptitle(_title(solution))
    return figure


def orders(solution: OnLattice, figure: "Figure | None" = None) -> "Figure":
    """Draws the static susceptibility of each channel and form factor along the path.

    With several orbitals it draws those of the patterns of its `instabilities`.

    Args:
        solution: What to draw. Its `shells` decide which form factors it has.
        figure: The matplotlib figure to draw in; by default a new one.

    Returns:
        The figure.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> [ax.get_title() for ax in qp.plot.orders(solution).axes]
        ['charge', 'spin', 'singlet']
    """
    figure = new_figure(figure)
    if isinstance(solution, LatticeSolution):
        found = static_susceptibilities(solution)
    else:
        found = {(r, "all orbitals"): _chi_of(solution, r, None) for r in solution.chi}
        for x in solution.instabilities():
            found[x.channel, f"{x.eigenvalue:.2f} at {x.q}"] = _chi_of(
                solution, x.channel, x.pattern
            )
    channels = dict.fromkeys(r for r, _ in found)
    places = dict(zip(channels, figure.subplots(1, len(channels)), strict=True))
    for (r, name), chi in found.items():
        path(chi, places[r], name, lattice=solution.model.lattice)
    for r, ax in places.items():
        finish(ax, ORDERS[r]).set_ylabel("χ")
    figure.suptitle(_title(solution))
    return figure


def _leading_chi(solution: OnLattice, r: str) -> Reals:
    if isinstance(solution, LatticeSolution):
        return np.asarray(solution.chi[r](0, _momenta(solution)))
    patterns = (x.pattern for x in solution.instabilities(2**31) if x.channel == r)
    return _chi_of(solution, r, next(patterns, None))


def _chi_of(solution: OrbitalLatticeSolution, r: str, operator: Values | None) -> Reals:
    """The larger of χ at each momentum and at its image nearest to Γ, which may differ."""
    shape, k = solution.model.lattice.shape, _momenta(solution)
    near = tuple((x + size // 2) % size - size // 2 for x, size in zip(k, shape, strict=True))
    return np.asarray(np.maximum(*(solution.susceptibility(r, operator, 0, q) for q in (k, near))))


def _title(solution: OnLattice) -> str:
    model, shells = solution.model, getattr(solution, "shells", 0)
    numbers = {"U": interaction_of(model).U, "β": model.beta}
    numbers |= {x: t for x in ("t2", "t3") if (t := getattr(model.lattice, x, 0))}
    if model.V:
        numbers["V" if isinstance(model.V, float) else "largest V"] = max(
            interaction_of(model).V.values(), key=abs
        )
    parts = [*(f"{name} = {x:g}" for name, x in numbers.items()), f"density {solution.density:.4g}"]
    parts += [f"shells = {shells}"] * bool(shells)
    parts += ["NOT converged"] * (not solution.converged)
    return f"{sites_in_words(model.lattice)}: {', '.join(parts)}"


def _momenta(solution: OnLattice) -> tuple[Integers, ...]:
    return np.indices(solution.model.lattice.shape, sparse=True)


def _on_zone(values: ArrayLike, lattice: Lattice | None) -> tuple[Values, Cell]:
    array = checks.numbers("values", values)
    if lattice is not None and array.shape != require_lattice(lattice).shape:
        raise ValueError(f"values must have the shape {lattice.shape}, got {array.shape}")
    if lattice is None and (array.ndim != 2 or len(set(array.shape)) > 1 or not array.size):
        raise ValueError(f"values must have the shape (size, size), or lattice=, got {array.shape}")
    if np.iscomplexobj(array):
        raise ValueError("values must be real; take their .real or .imag")
    return array, cell_of(lattice or SquareLattice())


def _is_peaked(values: Reals) -> bool:
    return bool(0 < _PEAKED * values.min() < values.max())
