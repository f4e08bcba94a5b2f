"""The equations have solutions that no Hamiltonian has. These checks tell some of them."""

from collections.abc import Callable, Mapping

import numpy as np

from qttparquet._domain.probes import log_spaced
from qttparquet._parquet.propagator import Propagator
from qttparquet._results.observables import double_occupancy
from qttparquet._support.types import Integers, Values

_SHARE_OF_TOL, _SHARE_OF_ERROR = 0.25, 0.05
"""An occupation was at most 0.1 tol off in random runs; a small box moves it less still."""


def unphysical(
    propagator: Propagator,
    chi: Mapping[str, Callable[[Integers], Values]],
    tol: float,
    error: float,
    double: float | None = None,
) -> list[str]:
    """A warning, if there is cause for one. `error` is in the units of `tol`.

    The double occupancy is by default that of Galitskii and Migdal.
    """
    double = double_occupancy(propagator) if double is None else double
    faults = _signs(propagator, chi, max(tol, error))
    faults += _occupations(
        propagator.density, double, max(_SHARE_OF_TOL * tol, _SHARE_OF_ERROR * error)
    )
    return [f"the solution is unphysical: {'; '.join(faults)}"] if faults else []


def _signs(
    propagator: Propagator, chi: Mapping[str, Callable[[Integers], Values]], error: float
) -> list[str]:
    n = log_spaced(propagator.box.trusted, per_octave=1)[0]
    n, faults = n[n >= 0], []
    sigma = propagator.sigma(n).imag
    if sigma.max() > error * (abs(propagator.U) or np.abs(sigma).max()):
        faults.append(f"Im Σ = {sigma.max():.3g} > 0 at n = {n[sigma.argmax()]}")
    values = {r: function(n) for r, function in chi.items()}
    unit = max([propagator.largest_green, *(np.abs(found).max() for found in values.values())])
    return faults + [
        f"χ_{r} = {found.min():.3g} < 0 at m = {n[found.argmin()]}"
        for r, found in values.items()
        if found.min() < -2 * error * unit
    ]


def _occupations(density: float, double: float, margin: float) -> list[str]:
    """Each of the orbital's four states must have a probability."""
    if not -margin <= density <= 2 + margin:
        return [f"the density {density:.4g} lies outside 0 .. 2"]
    low, high = max(0, density - 1), density / 2
    if double < low - margin or double > high + margin:
        return [f"the double occupancy {double:.4g} lies outside {low:.4g} .. {high:.4g}"]
    return []
