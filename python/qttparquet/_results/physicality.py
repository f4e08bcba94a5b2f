"""The equations have solutions that no Hamiltonian has. These checks tell some of them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from qttparquet._domain.probes import log_spaced
from qttparquet._parquet.observables import double_occupancy
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Reals, Values

_SHARE_OF_TOL, _SHARE_OF_ERROR = 0.25, 0.05
"""An occupation was at most 0.1 tol off in random runs; a small box moves it less still."""


class AtMomenta(NamedTuple):
    """The functions of a lattice, whose first axis has a row for each column of `points`."""

    points: Integers
    sigma: Callable[[Integers], Values]
    static_chi: Mapping[str, Reals]

    def name(self, row: int | np.integer) -> tuple[int, ...]:
        return tuple(self.points[:, row].tolist())


def unphysical(
    propagator: Propagator,
    chi: Mapping[str, Callable[[Integers], Values]],
    tol: float,
    error: float,
    double: float | None = None,
    at_momenta: AtMomenta | None = None,
) -> list[str]:
    """A warning, if there is cause for one. `error` is in the units of `tol`.

    The double occupancy is by default that of Galitskii and Migdal.
    """
    double = double_occupancy(propagator) if double is None else double
    n = log_spaced(propagator.box.trusted, per_octave=1)[0]
    faults = _sign_of_sigma(propagator, at_momenta, n[n >= 0], max(tol, error))
    faults += _signs_of_chi(propagator, chi, at_momenta, max(tol, error))
    faults += _occupations(
        propagator.density, double, max(_SHARE_OF_TOL * tol, _SHARE_OF_ERROR * error)
    )
    return [f"the solution is unphysical: {'; '.join(faults)}"] if faults else []


def _sign_of_sigma(
    propagator: Propagator, at_momenta: AtMomenta | None, n: Integers, error: float
) -> list[str]:
    sigma = (at_momenta.sigma(n) if at_momenta else propagator.sigma(n)[np.newaxis]).imag
    if sigma.max() <= error * (abs(propagator.U) or np.abs(sigma).max()):
        return []
    row, column = np.unravel_index(sigma.argmax(), sigma.shape)
    place = f" and k = {at_momenta.name(row)}" if at_momenta else ""
    return [f"Im Σ = {sigma.max():.3g} > 0 at n = {n[column]}{place}, so it is not causal"]


def _signs_of_chi(
    propagator: Propagator,
    chi: Mapping[str, Callable[[Integers], Values]],
    at_momenta: AtMomenta | None,
    error: float,
) -> list[str]:
    """The static χ tells an instability. That at ω ≠ 0 does not count: it vanishes for a conserved
    charge or spin, as in an atom or at q = 0, and no approximation of this kind conserves them.
    """
    local = {r: function(np.zeros(1, np.int64)) for r, function in chi.items()}
    static = at_momenta.static_chi if at_momenta else {}
    sizes = (np.abs(x).max() for x in (*local.values(), *static.values()))
    least = -2 * error * max([propagator.largest_green, *sizes])
    faults = [f"the static χ_{r} = {x.min():.3g} < 0" for r, x in local.items() if x.min() < least]
    return faults + [
        f"χ_{r} = {x.min():.3g} < 0 at q = {at_momenta.name(x.argmin())}, beyond an instability"
        for r, x in static.items()
        if at_momenta and x.min() < least
    ]


def _occupations(density: float, double: float, margin: float) -> list[str]:
    """Each of the orbital's four states must have a probability."""
    if not -margin <= density <= 2 + margin:
        return [f"the density {density:.4g} lies outside 0 .. 2"]
    low, high = max(0, density - 1), density / 2
    if double < low - margin or double > high + margin:
        return [f"the double occupancy {double:.4g} lies outside {low:.4g} .. {high:.4g}"]
    return []
