"""Functions of momentum on a square lattice."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.momenta import symmetry_path
from qttparquet._support import checks
from qttparquet._support.types import Values
from qttparquet.plot._axes import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def _on_zone(values: ArrayLike) -> Values:
    array = checks.numbers("values", values)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise ValueError(f"values must have the shape (size, size), got {array.shape}")
    if np.iscomplexobj(array):
        raise ValueError("values must be real; take their .real or .imag")
    return array
