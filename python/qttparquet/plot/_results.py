"""Functions of frequency, and the course of a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._exports import VERTICES
from qttparquet._problems.lattice.electrons.solution import Momentum
from qttparquet._results.measured import is_complete, known_omega
from qttparquet._results.record import knows_its_error
from qttparquet._results.result import Result, is_finished, propagator_of, trusted_frequencies
from qttparquet._results.solution import Solution
from qttparquet._support import checks
from qttparquet.plot._axes import axes, finish, new_figure, of_each_orbital, where

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SYMBOLS = dict(zip(VERTICES, "FΓΦΛ", strict=True))
_LONGEST_SIDE = 256
"""More frequencies than that would be smaller than a pixel."""


class _MapOptions(TypedDict, total=False):
    name: str
    m: int
    frequencies: int
    part: str


def sigma(
    solution: Result, ax: "Axes | None" = None, frequencies: int = 64, k: Momentum = None
) -> "Axes":
    """Draws the self-energy Σ(iν) less its Hartree term, for each orbital.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        frequencies: How many positive frequencies to show at most; no more than the window has.
        k: One momentum of a lattice; by default the average over the zone.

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
    n, ax = np.arange(_count(solution, frequencies)), axes(ax)
    title, nu = f"self-energy{where(solution, k)}", fermionic(n, propagator_of(solution).beta)
    values = solution.sigma(n, *[k] * (k is not None)) - propagator_of(solution).hartree
    for whose, own in of_each_orbital(solution, values, 2).items():
        ax.plot(nu, own.imag, ".-", label=f"Im Σ{whose}")
        ax.plot(nu, own.real, ".:" if whose else ".-", label=f"Re Σ{whose or ' − Hartree'}")
    return finish(ax, title, "ν")


def chi(
    solution: Result, ax: "Axes | None" = None, frequencies: int = 16, k: Momentum = None
) -> "Axes":
    """Draws the susceptibilities χ_d(iω) and χ_m(iω), of all orbitals together.

    Args:
        solution: What to draw.
        ax: The matplotlib axes to draw on; by default new ones.
        frequencies: How many positive frequencies to show at most; no more than the window has.
        k: One momentum of a lattice; by default the average over the zone.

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
    m, ax = np.arange(min(_count(solution, frequencies), known_omega(solution))), axes(ax)
    title, omega = f"susceptibility{where(solution, k)}", bosonic(m, propagator_of(solution).beta)
    for r, function in solution.chi.items():
        values = function(m, *[k] * (k is not None))
        whole = np.einsum("maacc->m", values).real if values.ndim > 1 else values
        ax.plot(omega, whole, ".-", label=f"$χ_{r}$")
    return finish(ax, title, "ω")


def vertex(
    solution: Result,
    ax: "Axes | None" = None,
    name: str = "F",
    channel: str = "d",
    m: int = 0,
    frequencies: int = 16,
    part: str = "real",
    orbitals: Sequence[int] = (0, 0, 0, 0),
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
        orbitals: The legs (a, b, c, d) of the entry to draw, if there are several orbitals.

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
    if plane.ndim > 2:
        if len(orbitals) != plane.ndim - 2:
            raise ValueError(f"orbitals must name four, got {orbitals!r}")
        plane = plane[
            ..., *(checks.integer("each orbital", a, 0, plane.shape[-1] - 1) for a in orbitals)
        ]
    # The features are lines, which cross the rim at a few points only.
    background = float(np.median([plane[0], plane[-1], plane[:, 0], plane[:, -1]]))
    reach = float(np.abs(plane - background).max()) or 1.0
    edge, ax = float(bosonic(half, propagator_of(solution).beta)), axes(ax)
    image = ax.imshow(
        plane,
        cmap="RdBu_r",
        norm=CenteredNorm(background, reach),
        origin="lower",
        extent=(-edge, edge, -edge, edge),
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.85)
    prefix = "Im " if part == "imag" else "Re " if propagator_of(solution).is_complex else ""
    ax.set(
        title=f"{prefix}${_SYMBOLS[name]}_{channel}$ at m = {m}{where(solution, None)}",
        xlabel="ν",
        ylabel="ν′",
    )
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
    ax, history = axes(ax), solution.history
    cycles = [cycle.iteration for cycle in history]
    for field in ("residual", "error_estimate", "threshold"):
        values = np.array([getattr(cycle, field) for cycle in history])
        if field == "error_estimate":
            values = np.where([knows_its_error(cycle) for cycle in history], values, np.nan)
        if values.any():
            ax.plot(cycles, values, ".-", label=field.replace("_", " "))
    ax.axhline(solution.tol, color="black", linestyle=":", label="tol")
    ax.set_yscale("log", nonpositive="mask")
    ax.locator_params("x", integer=True)
    return finish(ax, "convergence", "cycle")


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
    ax = axes(ax)
    if not solution.bond_dims:
        ax.text(0.5, 0.5, "it has no bonds", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    for r, dims in solution.bond_dims.items():
        ax.plot(range(1, len(dims) + 1), dims, ".-", label=f"$Φ_{r}$")
    ax.locator_params(integer=True)
    return finish(ax, "bond dimensions", "bond")


def overview(
    solution: Result, figure: "Figure | None" = None, **options: Unpack[_MapOptions]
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
    figure = new_figure(figure)
    rows = figure.add_gridspec(2, 1)
    curves, maps = (figure.add_subfigure(rows[i]) for i in range(2))
    places, is_whole = iter(curves.subplots(1, 4)), is_complete(solution)
    for draw, is_known in ((sigma, is_whole), (chi, is_finished(solution))):
        if is_known:
            draw(solution, next(places))
    name, outcome = type(solution).__name__, ""
    if isinstance(solution, Solution):
        convergence(solution, next(places))
        ranks(solution, next(places))
        name, outcome = type(solution.model).__name__, ", NOT converged" * (not solution.converged)
    for ax in places:
        ax.set_axis_off()
    channels = [*solution.F] if is_whole else [*solution.chi]
    for channel, ax in zip(channels, maps.subplots(1, len(channels)), strict=True):
        vertex(solution, ax, channel=channel, **options)
    propagator = propagator_of(solution)
    figure.suptitle(
        f"{name}: U = {propagator.U:g}, β = {propagator.beta:g}, "
        f"density {solution.density:.4g}{outcome}"
    )
    return figure


def _count(solution: Result, frequencies: int) -> int:
    """No more than the window has, where the values can be trusted."""
    return min(checks.integer("frequencies", frequencies, 1), trusted_frequencies(solution))
