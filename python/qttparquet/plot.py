"""Pictures of a solution. Each draws on matplotlib axes, new by default, and returns them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qttparquet import _checks
from qttparquet._export import VERTICES
from qttparquet._matsubara import bosonic, fermionic
from qttparquet._solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["chi", "convergence", "overview", "ranks", "sigma", "vertex"]

_SYMBOLS = dict(zip(VERTICES, "FΓΦΛ", strict=True))
_LONGEST_SIDE = 256
_OVERVIEW_SIZE = (15, 6.6)


def sigma(solution: Solution, ax: "Axes | None" = None, frequencies: int = 64) -> "Axes":
    """Σ(iν) less its Hartree term, at the first positive frequencies."""
    n, ax = np.arange(_count(solution, frequencies)), _axes(ax)
    nu, values = fermionic(n, solution.model.beta), solution.sigma(n)
    ax.plot(nu, values.imag, ".-", label="Im Σ")
    ax.plot(nu, values.real - solution.model.U * solution.density / 2, ".-", label="Re Σ − Un/2")
    return _finish(ax, "self-energy", "ν")


def chi(solution: Solution, ax: "Axes | None" = None, frequencies: int = 16) -> "Axes":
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
    """The (ν, ν') plane at ω = 2mπ/β, on a diverging scale that is white at the background."""
    from matplotlib.colors import CenteredNorm

    function = getattr(solution, _checks.choice("vertex", name, VERTICES))
    function = function[_checks.choice("channel", channel, function)]
    half = _count(solution, _checks.integer("frequencies", frequencies, 1, _LONGEST_SIDE))
    n = np.arange(-half, half)
    plane = getattr(
        function(n, n[:, np.newaxis], m), _checks.choice("part", part, ("real", "imag"))
    )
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
    prefix = "Im " if part == "imag" else "Re " if solution._propagator.is_complex else ""
    ax.set(title=f"{prefix}${_SYMBOLS[name]}_{channel}$ at m = {m}", xlabel="ν", ylabel="ν′")
    return ax


def convergence(solution: Solution, ax: "Axes | None" = None) -> "Axes":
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
    """The bond dimensions of Φ, from the highest bits to the lowest."""
    ax = _axes(ax)
    if not solution.bond_dims:
        ax.text(0.5, 0.5, "a dense grid has no bonds", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    for r, dims in solution.bond_dims.items():
        ax.plot(range(1, len(dims) + 1), dims, ".-", label=f"$Φ_{r}$")
    ax.locator_params(integer=True)
    return _finish(ax, "bond dimensions", "bond")


def overview(solution: Solution, figure: "Figure | None" = None, **options: Any) -> "Figure":
    """All the pictures, with a vertex in each channel. The `options` go to `vertex`."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=_OVERVIEW_SIZE, layout="constrained")
    rows = figure.add_gridspec(2, 1)
    curves, maps = (figure.add_subfigure(rows[i]) for i in range(2))
    for draw, ax in zip((sigma, chi, convergence, ranks), curves.subplots(1, 4), strict=True):
        if draw is not chi or solution._chi_in_box:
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
    return min(
        _checks.integer("frequencies", frequencies, 1), max(solution._settings.box.window, 4)
    )


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, because it is slow to load and picks a display

    return plt.subplots(layout="constrained")[1]


def _finish(ax: "Axes", title: str, x: str) -> "Axes":
    ax.set(title=title, xlabel=x)
    ax.legend(frameon=False)
    return ax
