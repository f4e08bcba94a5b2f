"""A few bath levels for a given Δ, by least squares with the weight 1/ν."""

from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._support.types import Reals, Values

_GUESSES = 3
"""The sum of squares has local minima."""
_ROUGH, _FINE = 1e-3, 1e-12
"""Relative changes at which a fit stops: for the choice among the minima, and for the one taken."""
_MOST_STEPS = 200
"""Where a hot Δ needs fewer levels than there are, the others would drift for ever."""


class BathFit(NamedTuple):
    nu: Reals
    weights: Reals
    """Of a sum over those frequencies."""
    sites: int
    is_symmetric: bool
    """Then the levels come in pairs ±ε, and perhaps one at zero."""
    span: float
    """No spectral weight lies further from the Fermi energy."""

    def best(self, delta: Values, near: DiscreteBath | None) -> DiscreteBath:
        """From several guesses, among them the bath `near`, spread to this number of levels."""
        random, count = np.random.default_rng(0), self._to_energies.shape[1]
        size = np.sqrt(abs(delta[-1]) * self.nu[-1] / self.sites)
        guesses = [
            np.r_[np.sort(random.uniform(-1, 1, count)) ** 3 * self.span / 2, self._sizes(size)]
            for _ in range(_GUESSES)
        ]
        if near and len(near.energies):
            guesses.insert(0, self._parameters(self._spread(near)))
        rough = min((self._fitted(delta, x, _ROUGH) for x in guesses), key=lambda x: x[0])[1]
        return self.following(delta, rough)

    def following(self, delta: Values, near: DiscreteBath) -> DiscreteBath:
        return self._fitted(delta, self._parameters(near), _FINE)[1]

    def _spread(self, bath: DiscreteBath) -> DiscreteBath:
        """Levels lie evenly in the logarithm of their distance from the lowest frequencies."""
        order, count = np.argsort(bath.energies), len(bath.energies)
        places, unit = np.linspace(0, count - 1, self.sites), self.nu[0]
        stretched = np.interp(
            places, range(count), np.arcsinh(np.take(bath.energies, order) / unit)
        )
        hoppings = np.interp(places, range(count), np.take(bath.hoppings, order))
        return DiscreteBath(unit * np.sinh(stretched), hoppings * np.sqrt(count / self.sites))

    def _sizes(self, size: float) -> Reals:
        return np.full(self._to_hoppings.shape[1], size)

    @property
    def _to_hoppings(self) -> Reals:
        """From the free parameters to all sites."""
        one = np.eye(self.sites)
        return np.maximum(one, one[::-1])[:, self.sites // 2 :] if self.is_symmetric else one

    @property
    def _to_energies(self) -> Reals:
        one = np.eye(self.sites)
        return (one - one[::-1])[:, -(-self.sites // 2) :] if self.is_symmetric else one

    def _parameters(self, bath: DiscreteBath) -> Reals:
        energies = np.linalg.pinv(self._to_energies) @ bath.energies
        return np.append(energies, np.linalg.pinv(self._to_hoppings) @ bath.hoppings)

    def _fitted(self, delta: Values, guess: Reals, tol: float) -> tuple[float, DiscreteBath]:
        from scipy.optimize import least_squares  # slow to load

        to_energies, to_hoppings = self._to_energies, self._to_hoppings
        roots, z = np.sqrt(self.weights / self.nu), 1j * self.nu[:, np.newaxis]

        def levels(x: Reals) -> tuple[Reals, Reals]:
            return to_energies @ x[: to_energies.shape[1]], to_hoppings @ x[to_energies.shape[1] :]

        def residuals(x: Reals) -> Reals:
            energies, hoppings = levels(x)
            found = roots * (1 / (z - energies) @ hoppings**2 - delta)
            return np.concatenate([found.real, found.imag])

        def slopes(x: Reals) -> Reals:
            energies, hoppings = levels(x)
            each = hoppings / (z - energies)
            found = roots[:, np.newaxis] * np.c_[each**2 @ to_energies, 2 * each @ to_hoppings]
            return np.concatenate([found.real, found.imag])

        found = least_squares(
            residuals,
            guess,
            slopes,
            method="trf",  # "lm" gives other last digits from one call to the next
            x_scale="jac",
            xtol=tol,
            ftol=tol,
            gtol=None,
            max_nfev=_MOST_STEPS,
        )
        energies, hoppings = levels(found.x)
        order = np.argsort(energies, kind="stable")
        return found.cost, DiscreteBath(energies[order].tolist(), np.abs(hoppings[order]).tolist())
