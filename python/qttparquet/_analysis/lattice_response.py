"""The susceptibility of a lattice in dynamical mean-field theory."""

import warnings
from collections.abc import Callable

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.momenta import Wedge
from qttparquet._models.lattice import SquareLattice, band, require_lattice
from qttparquet._parquet.correlators import kernel_of
from qttparquet._parquet.propagator import Propagator
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._results.measured import MeasuredVertex, is_complete
from qttparquet._results.result import Result, propagator_of
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals, Values

_CONSISTENT = 0.05
"""Relative, between the local G of the lattice and the impurity's. A few sites may make as much."""
_NEWTON_STEPS, _ROUND_OFF = 50, 1e-10
"""From the semicircle of the same width, it takes about five."""
_BATCH = 32
"""Frequencies or momenta at once, which bounds the memory."""


def lattice_susceptibility(
    vertex: Result, lattice: SquareLattice, channel: str = "m", m: int = 0
) -> Reals:
    """χ(q) of DMFT: the Bethe-Salpeter equation with a local Γ and the bubble of a lattice.

    The lattice has G(k) = 1/(iν - level - ε_k - Σ), with the level and Σ of the impurity. For a
    measured vertex that is DMFT's solution, their sum is fixed by ⟨G(k)⟩ = G instead, which
    needs no Σ. The sums run over all frequencies, so there is no error of a box.

    Args:
        vertex: A `MeasuredVertex`, or the `Solution` of an impurity.
        lattice: The lattice.
        channel: "d" for charge, or "m" for spin.
        m: The index of ω = 2mπ/β.

    Returns:
        A real array of shape (size, size), for the momenta (qx, qy) in units of 2π/size.

    Raises:
        ValueError: If the channel is unknown, or the data do not determine Γ at that m.
        TypeError: If `vertex` or `lattice` is something else.

    Warns:
        RuntimeWarning: If the impurity's G is not the lattice's local one within 5%; or if χ is
            negative, as it is beyond an instability.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-3, engine="auto")
        >>> chi = qp.lattice_susceptibility(atom, qp.SquareLattice(size=4, t=0.1))
        >>> print(f"{chi[0, 0]:.3f} {chi[2, 2]:.3f}")
        0.308 0.310
    """
    if not isinstance(vertex, Result) or isinstance(vertex, LatticeSolution):
        raise TypeError(
            f"vertex must be a MeasuredVertex or an impurity's Solution, got {vertex!r}"
        )
    wedge = Wedge(require_lattice(lattice).size)
    energies = band(lattice, wedge)
    kernel = kernel_of(vertex, checks.choice("channel", channel, ("d", "m")), m)
    without_band = _inverse_without_band(vertex, wedge.weights, energies)

    def of_sites(n: Integers) -> Values:
        return wedge.to_sites(1 / (without_band(n) - energies[:, np.newaxis]))

    batches = np.array_split(kernel.nodes, len(kernel.nodes) // _BATCH)
    products = np.hstack([of_sites(n) * of_sites(n + m) for n in batches])
    bubbles = wedge.to_momenta(kernel.lumped(products)) / propagator_of(vertex).beta
    chi, one = [], np.eye(len(kernel.matrix))
    for X in np.array_split(bubbles, 1 + len(bubbles) // _BATCH):
        legs = np.linalg.solve(one - kernel.matrix * X[:, np.newaxis], np.ones((*X.shape, 1)))
        chi.append(-((X * legs[..., 0]) @ kernel.weights).real)
    result = wedge.on_zone(np.concatenate(chi))
    if m == 0 and result.min() < -_CONSISTENT * np.abs(np.median(result)):
        where = tuple(np.argwhere(result == result.min())[0].tolist())
        _warn(f"χ_{channel} is negative at q = {where}: the lattice lies beyond an instability")
    return result


def _inverse_without_band(
    vertex: Result, weights: Reals, energies: Reals
) -> Callable[[Integers], Values]:
    """n ↦ iν - level - Σ"""
    propagator = propagator_of(vertex)

    def of_sigma(n: Integers) -> Values:
        return np.asarray(
            1j * fermionic(n, propagator.beta) - propagator.level - propagator.sigma(n)
        )

    def of_green(n: Integers) -> Values:
        return _self_consistent(propagator, n, weights, energies)

    if not is_complete(vertex):
        return of_green
    lowest = np.arange(4)
    local = weights @ (1 / (of_sigma(lowest) - energies[:, np.newaxis]))
    misfit = np.abs(local / propagator.green(lowest) - 1).max()
    if misfit > _CONSISTENT:
        _warn(
            f"the impurity is not DMFT's solution for this lattice: their local G differ by "
            f"{misfit:.0%}. The level, Σ and Γ of the impurity are used as they are"
        )
    return of_green if isinstance(vertex, MeasuredVertex) and misfit <= _CONSISTENT else of_sigma


def _self_consistent(
    propagator: Propagator, n: Integers, weights: Reals, energies: Reals
) -> Values:
    """Solves ⟨1/(ζ - ε)⟩ = G by Newton's method for the inverses, which are nearly linear."""
    green = propagator.green(n)
    zeta = 1 / green + (weights @ energies**2) * green
    for _ in range(_NEWTON_STEPS):
        each = 1 / (zeta - energies[:, np.newaxis])
        local = weights @ each
        if np.abs(local / green - 1).max() < _ROUND_OFF and (zeta.imag * green.imag < 0).all():
            return np.asarray(zeta)
        zeta += (1 / green - 1 / local) * local**2 / (weights @ each**2)
    raise ValueError("no self-energy makes the measured G the local one of this lattice")


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
