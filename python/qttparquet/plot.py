"""Pictures of a solution. Each draws on matplotlib axes, new by default, and returns them."""

from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._exports import OVERVIEW_SIZE, VERTICES
from qttparquet._results.solution import Solution, is_finished, record_of, trusted_frequencies
from qttparquet._support import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["chi", "convergence", "overview", "ranks", "sigma", "vertex"]

_SYMBOLS = dict(zip(VERTICES, "FΓΦΛ", strict=True))
_LONGEST_SIDE = 256
"""More frequencies than that would be smaller than a pixel."""


class _MapOptions(TypedDict, total=False):
    name: str
    m: int
    frequencies: int
    part: str


def sigma(solution: Solution, ax: "Axes | None" = None, frequencies: int = 64) -> "Axes":
    """Draws Σ(iν) - U·density/2, the self-energy less its Hartree term.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        frequencies: How many positive frequencies to show at most; no more than the window has.

    Returns:
        The axes.

    Raises:
        ValueError: If `frequencies` is not positive.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense")
        >>> qp.plot.sigma(solution).get_title()
        'self-energy'
    """
    n, ax = np.arange(_count(solution, frequencies)), _axes(ax)
    nu, values = fermionic(n, solution.model.beta), solution.sigma(n)
    ax.plot(nu, values.imag, ".-", label="Im Σ")
    ax.plot(nu, values.real - solution.model.U * solution.density / 2, ".-", label="Re Σ − Un/2")
    return _finish(ax, "self-energy", "ν")


def chi(solution: Solution, ax: "Axes | None" = None, frequencies: int = 16) -> "Axes":
    """Draws the susceptibilities χ_d(iω) and χ_m(iω).

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        frequencies: How many positive frequencies to show at most; no more than the window has.

    Returns:
        The axes.

    Raises:
        ValueError: If `frequencies` is not positive, or the solution is a checkpoint.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense")
        >>> len(qp.plot.chi(solution).lines)
        2
    """
    m, ax = np.arange(_count(solution, frequencies)), _axes(ax)
    for r, function in solution.chi.items():
        ax.plot(bosonic(m, solution.model.beta), function(m), ".-", label=f"$χ_{r}$")
    return _finish(ax, "susceptibility", "ω")


def vertex(
    solution: Solution,
    ax: "Axes | None" = None,
    name: str = "F",
    channel: str = "d",
    m: int = 0,
    frequencies: int = 16,
    part: str = "real",
) -> "Axes":
    """Draws the (ν, ν') plane of a vertex, on a scale that is white at its background.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        name: "F", "Gamma", "Phi" or "Lambda".
        channel: "d", "m", "s" or "t".
        m: The index of ω = 2mπ/β.
        frequencies: How many positive frequencies to show, up to 256; no more than the window has.
        part: "real" or "imag".

    Returns:
        The axes.

    Raises:
        ValueError: If a name is unknown or a number out of range.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense")
        >>> qp.plot.vertex(solution, name="Gamma", channel="m", m=1).get_title()
        '$Γ_m$ at m = 1'
    """
    from matplotlib.colors import CenteredNorm

    function = getattr(solution, checks.choice("vertex", name, VERTICES))
    function = function[checks.choice("channel", channel, function)]
    half = _count(solution, checks.integer("frequencies", frequencies, 1, _LONGEST_SIDE))
    n = np.arange(-half, half)
    plane = getattr(function(n, n[:, np.newaxis], m), checks.choice("part", part, ("real", "imag")))
    # The features are lines, which cross the rim at a few points only.
    background = float(np.median([plane[0], plane[-1], plane[:, 0], plane[:, -1]]))
    reach = float(np.abs(plane - background).max()) or 1.0
    edge, ax = float(bosonic(half, solution.model.beta)), _axes(ax)
    image = ax.imshow(
        plane,
        cmap="RdBu_r",
        norm=CenteredNorm(background, reach),
        origin="lower",
        extent=(-edge, edge, -edge, edge),
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.85)
    prefix = "Im " if part == "imag" else "Re " if record_of(solution).propagator.is_complex else ""
    ax.set(title=f"{prefix}${_SYMBOLS[name]}_{channel}$ at m = {m}", xlabel="ν", ylabel="ν′")
    return ax


def convergence(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draws the residual, the error estimate and the threshold of each cycle, beside `tol`.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense")
        >>> qp.plot.convergence(solution).get_yscale()
        'log'
    """
    ax, history = _axes(ax), solution.history
    for field in ("residual", "error_estimate", "threshold"):
        values = [getattr(cycle, field) for cycle in history]
        if any(values):
            ax.plot(
                [cycle.iteration for cycle in history], values, ".-", label=field.replace("_", " ")
            )
    ax.axhline(solution.tol, color="black", linestyle=":", label="tol")
    ax.set_yscale("log", nonpositive="mask")
    ax.locator_params("x", integer=True)
    return _finish(ax, "convergence", "cycle")


def ranks(solution: Solution, ax: "Axes | None" = None) -> "Axes":
    """Draws the bond dimensions of each Φ, from the highest bits to the lowest.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, R=3)
        >>> len(qp.plot.ranks(solution).lines)
        4
    """
    ax = _axes(ax)
    if not solution.bond_dims:
        ax.text(0.5, 0.5, "a dense grid has no bonds", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    for r, dims in solution.bond_dims.items():
        ax.plot(range(1, len(dims) + 1), dims, ".-", label=f"$Φ_{r}$")
    ax.locator_params(integer=True)
    return _finish(ax, "bond dimensions", "bond")


def overview(
    solution: Solution, figure: "Figure | None" = None, **options: Unpack[_MapOptions]
) -> "Figure":
    """Draws all the other pictures into one figure, with a vertex in each channel.

    Args:
        solution: What to draw.
        figure: The matplotlib figure to draw in; by default a new one.
        options: `name`, `m`, `frequencies` and `part`, as for `vertex`.

    Returns:
        The figure.

    Raises:
        ValueError: As for `vertex`.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense")
        >>> qp.plot.overview(solution, name="Phi").savefig("overview.png")
    """
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=OVERVIEW_SIZE, layout="constrained")
    rows = figure.add_gridspec(2, 1)
    curves, maps = (figure.add_subfigure(rows[i]) for i in range(2))
    for draw, ax in zip((sigma, chi, convergence, ranks), curves.subplots(1, 4), strict=True):
        if draw is not chi or is_finished(solution):
            draw(solution, ax)
    for channel, ax in zip(solution.F, maps.subplots(1, 4), strict=True):
        vertex(solution, ax, channel=channel, **options)
    model = solution.model
    outcome = "" if solution.converged else ", NOT converged"
    figure.suptitle(
        f"{type(model).__name__}: U = {model.U:g}, β = {model.beta:g}, "
        f"density {solution.density:.4g}{outcome}"
    )
    return figure


def _count(solution: Solution, frequencies: int) -> int:
    """No more than the window has, where the values can be trusted."""
    return min(checks.integer("frequencies", frequencies, 1), trusted_frequencies(solution))


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, because it is slow to load and picks a display

    return plt.subplots(layout="constrained")[1]


def _finish(ax: "Axes", title: str, x: str) -> "Axes":
    ax.set(title=title, xlabel=x)
    ax.legend(frameon=False)
    return ax
