"""The susceptibility of a lattice in dynamical mean-field theory."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._exact.diagonalized import Diagonalized, impurity_of
from qttparquet._exact.dmft.response import LocalLadder, exact_ladder
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._models.band import band_of
from qttparquet._models.lattices import Lattice, require_lattice
from qttparquet._models.measured_green import MeasuredPropagator
from qttparquet._models.model import require_one_orbital
from qttparquet._parquet.correlators import kernel_of
from qttparquet._parquet.propagator import Propagator
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._results.measured import MeasuredVertex, is_complete
from qttparquet._results.result import Result, propagator_of
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals, Values

_CONSISTENT = 0.05
"""Relative, of the local G and of χ. A few sites may make as much."""
_NEWTON_STEPS, _ROUND_OFF = 50, 1e-10
"""From the semicircle of the same width, it takes about five."""
_FARTHEST = 2**28
"""Of m. The tails of a kernel reach far beyond, and must fit 64 bits."""
_BATCH = 32
"""Frequencies at once, which bounds the memory."""

_OfIndex = Callable[[Integers], Values]


def lattice_susceptibility(
    vertex: Result, lattice: Lattice, channel: str = "m", m: int = 0
) -> Reals:
    """χ(q) of DMFT: the Bethe-Salpeter equation with a local Γ and the bubble of a lattice.

    The lattice has G(k) = 1/(iν - level - ε_k - Σ), with the level and Σ of the impurity. A
    measured Σ is moved towards ⟨G(k)⟩ = G as far as its error allows. Data too few for Σ take it
    from that condition, and only the weight of their bath can be checked against the lattice. The
    sums run over all frequencies, so there is no error of a box.

    Args:
        vertex: The result of `dmft` or `diagonalize`, a `MeasuredVertex`, or the `Solution` of an
            impurity.
        lattice: The lattice. Its hopping at R = 0 is taken to be in the impurity's level.
        channel: "d" for charge, or "m" for spin.
        m: The index of ω = 2mπ/β.

    Returns:
        A real array of the lattice's `shape`, for the momenta in units of 2π/size.

    Raises:
        ValueError: If the channel is unknown, or the data do not determine Γ at that m.
        TypeError: If `vertex` or `lattice` is something else.

    Warns:
        RuntimeWarning: If the impurity is so far from DMFT's solution that G or χ differ by 5%; or
            if χ is negative, as it is beyond an instability.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-3, engine="auto")
        >>> chi = qp.lattice_susceptibility(atom, qp.SquareLattice(size=4, t=0.1))
        >>> print(f"{chi[0, 0]:.3f} {chi[2, 2]:.3f}")
        0.308 0.310
    """
    if not isinstance(vertex, Result) or isinstance(vertex, LatticeSolution):
        raise TypeError(
            f"vertex must be a MeasuredVertex or an impurity's Solution, or come from dmft; "
            f"got {vertex!r}"
        )
    mesh, propagator = band_of(require_lattice(lattice)).mesh, propagator_of(vertex)
    energies = band_of(lattice).energies(mesh)
    channel = checks.choice("channel", channel, ("d", "m"))
    ladder = _ladder_of(vertex, channel, m)
    kernel = ladder.kernel
    used, consistent = _inverses_without_band(vertex, mesh.weights, energies)

    def chi(without_band: _OfIndex) -> Reals:
        def of_sites(n: Integers) -> Values:
            return mesh.to_sites(1 / (without_band(n) - energies[:, np.newaxis]))

        batches = np.array_split(kernel.nodes, len(kernel.nodes) // _BATCH)
        products = np.hstack([of_sites(n) * of_sites(n + m) for n in batches])
        products[0] -= ladder.summed
        return mesh.on_zone(ladder.chi(mesh.to_momenta(kernel.lumped(products)) / propagator.beta))

    result, lowest = chi(used), np.arange(4)
    green = mesh.weights @ (1 / (used(lowest) - energies[:, np.newaxis]))
    name, misfit = "their local G differ", np.abs(green / propagator.green(lowest) - 1).max()
    if _ROUND_OFF < misfit <= _CONSISTENT:  # a large Γ magnifies it
        change = np.abs(chi(consistent) - result).max()
        name, misfit = "that changes χ", change / max(np.abs(result).max(), _ROUND_OFF)
    if misfit > _CONSISTENT:
        _warn(
            f"the impurity is not DMFT's solution for this lattice: {name} by {misfit:.0%}. "
            "The level, Σ and Γ of the impurity are used as they are"
        )
    if m == 0 and result.min() < -_CONSISTENT * np.abs(np.median(result)):
        where = tuple(np.argwhere(result == result.min())[0].tolist())
        _warn(f"χ_{channel} is negative at q = {where}: the lattice lies beyond an instability")
    return result


def _ladder_of(vertex: Result, r: str, m: int) -> LocalLadder:
    if isinstance(vertex, Diagonalized):
        require_one_orbital(vertex.model, "lattice_susceptibility")
        impurity = impurity_of(vertex)
        assert isinstance(impurity, ExactImpurity)
        return exact_ladder(impurity, r, checks.integer("m", m, -_FARTHEST, _FARTHEST))
    kernel = kernel_of(vertex, r, m)
    return LocalLadder(kernel, np.ones(len(kernel.matrix)), np.zeros(()), 0)


def _inverses_without_band(
    vertex: Result, weights: Reals, energies: Reals
) -> tuple[_OfIndex, _OfIndex]:
    """n ↦ iν - level - Σ: the impurity's, and the one near it for which ⟨G(k)⟩ = G."""
    propagator = propagator_of(vertex)
    if not is_complete(vertex):
        assert isinstance(propagator, MeasuredPropagator)
        return _without_sigma(propagator, weights, energies)
    slack = 0.0
    if isinstance(vertex, MeasuredVertex):
        size = max(abs(vertex.U), np.abs(vertex.sigma(np.arange(vertex.window))).max())
        slack = vertex.errors["Sigma"] * size
    if isinstance(propagator, MeasuredPropagator):
        slack += propagator.measured.level_error

    def moved(error: float, n: Integers) -> Values:
        zeta = 1j * fermionic(n, propagator.beta) - propagator.level - propagator.sigma(n)
        step = _newton_step(zeta, propagator.green(n), weights, energies)
        # A step beyond the error is none of noise, and fades out.
        is_far = np.abs(step) > error
        step[is_far] *= (error / np.abs(step[is_far])) ** 2
        return np.asarray(zeta + step)

    return partial(moved, slack), partial(moved, np.inf)


def _without_sigma(
    propagator: MeasuredPropagator, weights: Reals, energies: Reals
) -> tuple[_OfIndex, _OfIndex]:
    """The impurity's Δ is taken as the lattice's, with the Σ V² that the tail of G has."""
    green, density = propagator.measured, propagator.density
    of_lattice = weights @ energies**2
    excess = max(0, green.weight - propagator.U**2 * density * (2 - density) / 4) - of_lattice
    excess -= np.clip(excess, -green.weight_error, green.weight_error)

    def consistent(n: Integers) -> Values:
        return _self_consistent(propagator, n, weights, energies)

    def own(n: Integers) -> Values:
        zeta, G = consistent(n), green(n)
        return np.asarray(zeta + excess * ((zeta - 1 / G) / of_lattice if of_lattice else G))

    return own, consistent


def _self_consistent(
    propagator: Propagator, n: Integers, weights: Reals, energies: Reals
) -> Values:
    green = propagator.green(n)
    zeta = 1 / green + (weights @ energies**2) * green
    for _ in range(_NEWTON_STEPS):
        step = _newton_step(zeta, green, weights, energies)
        zeta += step
        if np.abs(step * green).max() < _ROUND_OFF and (zeta.imag * green.imag < 0).all():
            return np.asarray(zeta)
    raise ValueError("no self-energy makes the measured G the local one of this lattice")


def _newton_step(zeta: Values, green: Values, weights: Reals, energies: Reals) -> Values:
    """Towards ⟨1/(ζ - ε)⟩ = G, for the inverses, which are nearly linear."""
    each = 1 / (zeta - energies[:, np.newaxis])
    local = weights @ each
    return np.asarray((1 / green - 1 / local) * local**2 / (weights @ each**2))


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
