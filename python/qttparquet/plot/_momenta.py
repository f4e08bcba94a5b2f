"""Functions of momentum on a square lattice."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.momenta import symmetry_path
from qttparquet._problems.lattice.results.pairing import PairingMode
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._support import checks
from qttparquet._support.types import Integers, Values
from qttparquet.plot._axes import axes, new_figure
from qttparquet.plot._results import convergence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def path(values: ArrayLike, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Draws a function of momentum along Γ-X-M-Γ, that is (0, 0), (π, 0), (π, π) and (0, 0).

    Args:
        values: A real array of shape (size, size), for the momenta in units of 2π/size.
        ax: The matplotlib axes to draw on; by default new ones.
        label: For the legend.

    Returns:
        The axes.

    Raises:
        ValueError: If the array is not square, or is complex.

    Example:
        >>> import numpy as np
        >>> import qttparquet as qp
        >>> [x.get_text() for x in qp.plot.path(np.eye(8)).get_xticklabels()]
        ['Γ', 'X', 'M', 'Γ']
    """
    values, ax = _on_zone(values), axes(ax)
    points, distances, corners = symmetry_path(len(values))
    ax.plot(distances, values[*points], ".-", label=label)
    ax.set_xticks(corners, "ΓXMΓ")
    ax.grid(True, axis="x")
    if label:
        ax.legend(frameon=False)
    return ax


def zone(values: ArrayLike, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Draws a function of momentum over the Brillouin zone, white at zero if it has both signs.

    Args:
        values: A real array of shape (size, size), for the momenta in units of 2π/size.
        ax: The matplotlib axes to draw on; by default new ones.
        label: The title.

    Returns:
        The axes.

    Raises:
        ValueError: If the array is not square, or is complex.

    Example:
        >>> import numpy as np
        >>> import qttparquet as qp
        >>> qp.plot.zone(np.eye(8), label="χ").get_title()
        'χ'
    """
    from matplotlib.colors import CenteredNorm

    values, ax = _on_zone(values), axes(ax)
    k = np.arange(-(len(values) // 2), len(values) // 2 + 1)
    edge, has_both_signs = (2 * k[-1] + 1) / len(values), values.min() < 0 < values.max()
    image = ax.imshow(
        values[k % len(values), k[:, np.newaxis] % len(values)],
        cmap="RdBu_r" if has_both_signs else "viridis",
        norm=CenteredNorm() if has_both_signs else None,
        origin="lower",
        extent=(-edge, edge, -edge, edge),
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.85)
    ax.set(title=label, xlabel="$k_x/π$", ylabel="$k_y/π$")
    return ax


def gap(
    solution: LatticeSolution, ax: "Axes | None" = None, mode: PairingMode | None = None
) -> "Axes":
    """Draws the real part of a gap function over the Brillouin zone, at the lowest frequency.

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
    title = f"{mode.symmetry}-wave gap, λ = {mode.eigenvalue:.3g}"
    return zone(mode.gap(0, _momenta(solution)).real, ax, title)


def lattice(solution: LatticeSolution, figure: "Figure | None" = None) -> "Figure":
    """Draws Σ and χ at their lowest frequency over the zone and along Γ-X-M-Γ, and the gap.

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
    sigma = solution.sigma(0, k) - model.U * solution.density / 2
    functions = {"Re Σ − Un/2": sigma.real, "Im Σ": sigma.imag}
    functions |= {f"$χ_{r}$": chi(0, k) for r, chi in solution.chi.items()}
    maps, (of_sigma, of_chi, of_gap, of_cycles) = figure.subplots(2, 4)
    curves = of_sigma, of_sigma, of_chi, of_chi
    for (label, values), above, below in zip(functions.items(), maps, curves, strict=True):
        zone(values, above, label)
        path(values, below, label)
    gap(solution, of_gap)
    convergence(solution, of_cycles)
    outcome = "" if solution.converged else ", NOT converged"
    figure.suptitle(
        f"{model.lattice.size} × {model.lattice.size} sites: U = {model.U:g}, β = {model.beta:g}, "
        f"density {solution.density:.4g}{outcome}"
    )
    return figure


def _momenta(solution: LatticeSolution) -> tuple[Integers, Integers]:
    k = np.arange(solution.model.lattice.size)
    return k[:, np.newaxis], k


def _on_zone(values: ArrayLike) -> Values:
    array = checks.numbers("values", values)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise ValueError(f"values must have the shape (size, size), got {array.shape}")
    if np.iscomplexobj(array):
        raise ValueError("values must be real; take their .real or .imag")
    return array
