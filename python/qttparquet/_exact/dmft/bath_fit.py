"""A few bath levels for a given Δ, by least squares with the weight 1/ν."""

from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._support.types import Reals, Values

_GUESSES = 8
"""The sum of squares has local minima."""
_MOST_STEPS = 400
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
        """From several guesses, and from the bath `near` if that has as many sites."""
        random, count = np.random.default_rng(0), self._to_energies.shape[1]
        size = np.sqrt(abs(delta[-1]) * self.nu[-1] / self.sites)
        guesses = [
            np.r_[np.sort(random.uniform(-1, 1, count)) ** 3 * self.span / 2, self._sizes(size)]
            for _ in range(_GUESSES)
        ]
        found = [self._fitted(delta, x) for x in guesses]
        if near and len(near.energies) == self.sites:
            found.insert(0, self._fitted(delta, self._parameters(near)))
        return min(found, key=lambda x: x[0])[1]

    def following(self, delta: Values, near: DiscreteBath) -> DiscreteBath:
        return self._fitted(delta, self._parameters(near))[1]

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

    def _fitted(self, delta: Values, guess: Reals) -> tuple[float, DiscreteBath]:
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
            method="lm",
            xtol=1e-14,
            ftol=1e-15,
            gtol=1e-15,
            max_nfev=_MOST_STEPS,
        )
        energies, hoppings = levels(found.x)
        order = np.argsort(energies, kind="stable")
        return found.cost, DiscreteBath(energies[order].tolist(), np.abs(hoppings[order]).tolist())
