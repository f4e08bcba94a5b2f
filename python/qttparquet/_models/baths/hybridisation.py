"""A bath as the solver needs it: checked, fixed, and a function of the Matsubara index."""

import math
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths.closed_forms import CLOSED_FORMS, Bath, DiscreteBath
from qttparquet._models.baths.origin import origin_of
from qttparquet._models.baths.tabulated import TabulatedBath, beta_slack
from qttparquet._support.types import Integers, Reals, Values

SAME_NUMBER = 1e-6
"""Relative: other codes print β, μ and U in single precision."""

# Saved files hold a function at `sampled_indices()`, so these three are part of their format.
_DIRECT_BITS = 12
"""A function may look its first few thousand values up in a table, and need not be smooth there."""
_LAST_BIT = 62
"""Beyond every index that a Matsubara sum reaches."""
_NODES = 20
"""For round-off: the error in an octave falls by a factor of about 5 with each node."""


@cache
def sampled_indices() -> Integers:
    """Every n below 2^12, and then Chebyshev nodes in each octave."""
    octaves = 2.0 ** np.arange(_DIRECT_BITS, _LAST_BIT)[:, np.newaxis]
    nodes = (octaves * (chebyshev.chebpts1(_NODES) + 3) / 2).astype(np.int64)
    return np.concatenate([np.arange(2**_DIRECT_BITS), nodes.ravel()])


class SampledBath:
    """A user's function, from its `values` at `sampled_indices()`.

    Δ has its singularities on the real axis, so each octave interpolates to round-off. Unlike the
    function, this can be saved, cannot change later, and costs the same however that was written.
    """

    def __init__(self, beta: float, values: Values) -> None:
        self.beta = beta
        self.values = values
        octaves = sampled_indices()[2**_DIRECT_BITS :].reshape(-1, _NODES)
        matrices = chebyshev.chebvander(_octave_and_position(octaves)[1], _NODES - 1)
        at_nodes = values[2**_DIRECT_BITS :].reshape(-1, _NODES, 1)
        self._coefficients = np.linalg.solve(matrices, at_nodes)[..., 0]

    def __repr__(self) -> str:
        return f"<a function, sampled at beta={self.beta:g}>"

    def __call__(self, nu: Reals) -> Values:
        n = (np.abs(nu) * self.beta / np.pi - 1) / 2
        octave, position = _octave_and_position(np.maximum(n, 2**_DIRECT_BITS))
        coefficients = np.moveaxis(self._coefficients[octave], -1, 0)
        values = np.where(
            n < 2**_DIRECT_BITS - 0.5,
            self.values[np.minimum(n, 2**_DIRECT_BITS).round().astype(np.int64)],
            chebyshev.chebval(position, coefficients, tensor=False),
        )
        return np.where(np.asarray(nu) > 0, values, values.conj())


def _octave_and_position(n: Values) -> tuple[Integers, Reals]:
    mantissa, exponent = np.frexp(n)
    return exponent - 1 - _DIRECT_BITS, 4 * mantissa - 3


@dataclass(frozen=True)
class Hybridisation:
    bath: Bath
    """A bath of this package, at the model's β."""
    beta: float

    def __call__(self, n: Integers) -> Values:
        return np.asarray(self.bath(fermionic(n, self.beta)))

    def distinguishing_indices(self) -> Integers:
        """Two baths that agree at these agree everywhere."""
        if isinstance(self.bath, TabulatedBath):
            return np.union1d(sampled_indices(), np.arange(len(self.bath.values)))
        return sampled_indices()


def hybridisation(bath: Bath, beta: float, level: float | None) -> Hybridisation:
    """`level` is None where it is yet to be found."""
    if isinstance(bath, TabulatedBath):
        if abs(beta - bath.beta) > beta_slack(bath):
            raise ValueError(
                f"{_subject(bath)} has the frequencies of another β: {bath.beta:.10g}, "
                f"but the model has beta = {beta:.10g}"
            )
        _check_level(bath, beta, level)
        return Hybridisation(bath if beta == bath.beta else TabulatedBath(beta, bath.values), beta)
    if isinstance(bath, DiscreteBath):
        _check_fit(bath, beta)
        _check_level(bath, beta, level)
    if type(bath) in CLOSED_FORMS.values() or (isinstance(bath, SampledBath) and bath.beta == beta):
        return Hybridisation(bath, beta)
    if isinstance(bath, SampledBath):
        raise ValueError(
            f"the bath was saved as a table at beta = {bath.beta:g}, "
            f"but the model has beta = {beta:g}"
        )
    if not callable(bath) or isinstance(bath, type):
        raise TypeError(
            f"bath must be a bath such as FlatBand(V, D), or a function ν ↦ Δ(iν), got {bath!r}"
        )
    return Hybridisation(SampledBath(beta, sampled(bath, fermionic(sampled_indices(), beta))), beta)


def level_of_file(bath: Bath, U: float) -> float | None:
    """For a model that names no filling."""
    if not isinstance(bath, TabulatedBath | DiscreteBath) or bath.mu is None:
        return None
    if bath.U is not None and not math.isclose(U, bath.U, rel_tol=SAME_NUMBER):
        warnings.warn(
            f"the bath's file has level = {0 - bath.mu:g} for U = {bath.U:g}; with U = {U:g} that "
            "level gives another filling, so name the level or the density",
            RuntimeWarning,
            stacklevel=4,
        )
    return 0 - bath.mu


def _subject(bath: TabulatedBath | DiscreteBath) -> str:
    place = origin_of(bath).place
    return f"{place}: the bath" if place else "the bath"


def _check_fit(bath: DiscreteBath, beta: float) -> None:
    if bath.beta is not None and not math.isclose(beta, bath.beta, rel_tol=SAME_NUMBER):
        raise ValueError(
            f"{_subject(bath)} was fitted for another β: {bath.beta:.10g}, "
            "but the model has beta = "
            f"{beta:.10g}; to use it anyway, make a DiscreteBath of its energies and hoppings"
        )


def _check_level(bath: TabulatedBath | DiscreteBath, beta: float, level: float | None) -> None:
    if bath.mu is None or level is None:
        return
    if not math.isclose(
        level, -bath.mu, rel_tol=SAME_NUMBER, abs_tol=1e-9 / beta + origin_of(bath).level_slack
    ):
        warnings.warn(
            f"{_subject(bath)} was made for μ = {bath.mu:g}, which means level = {-bath.mu:g}, "
            f"but the model has level = {level:g}",
            RuntimeWarning,
            stacklevel=5,
        )


def sampled(function: Bath, nu: Reals) -> Values:
    """Its numbers or its square matrices, checked."""
    with np.errstate(over="ignore", under="ignore"):
        try:
            returned: object = function(nu.copy())
        except (TypeError, ValueError):  # written for one number at a time
            returned = [function(value) for value in nu.tolist()]
    values = np.asarray(returned)
    matrices = (*nu.shape, *values.shape[-1:] * 2)
    if values.dtype.kind not in "iufc" or values.shape not in ((), nu.shape, matrices):
        raise TypeError(
            f"the bath must return one number for each of {len(nu)} frequencies, or one square "
            f"matrix, got dtype {values.dtype} and shape {values.shape}"
        )
    values = np.array(np.broadcast_to(values, values.shape or nu.shape), dtype=complex)
    worst = values
    if values.ndim > 1:  # the Δ that the least damped combination of orbitals sees
        combination = np.linalg.eigh(np.nan_to_num(values.imag))[1][..., -1]
        worst = np.einsum("na,nab,nb->n", combination, values, combination)
    # A formula such as z - √(z² - D²) ends in round-off of either sign.
    for is_wrong, rule in (
        (~np.isfinite(worst), "be finite"),
        (worst.imag > 1e-12 * (nu + np.abs(worst)), "have Im Δ ≤ 0 at ν > 0"),
    ):
        if is_wrong.any():
            i = np.argmax(is_wrong)
            raise ValueError(f"the bath must {rule}, got Δ = {worst[i]:.6g} at ν = {nu[i]:.6g}")
    return values
