"""A few bath levels for a given Δ, by least squares with the weight 1/ν."""

from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.matrices import joined_baths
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
    orbitals: int = 1
    """Several have a matrix Δ, and `sites` levels for each."""

    def best(self, delta: Values, near: DiscreteBath | None) -> DiscreteBath:
        """From several guesses, among them the bath `near`, spread to this number of levels."""
        if self.orbitals > 1 or not self.sites:
            return self._of_matrices(delta, near)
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
        return self._fitted(delta, self._parameters(near), _FINE)[1] if self.sites else near

    def _of_matrices(self, delta: Values, near: DiscreteBath | None) -> DiscreteBath:
        """From the fits of its diagonal, in the basis of its damping at the lowest frequency."""
        if not self.sites:
            return DiscreteBath([], np.zeros((self.orbitals, 0)))
        basis, alone = np.linalg.eigh(delta[0].imag)[1], self._replace(orbitals=1)
        parts = [(x[:, np.newaxis], alone.best(delta @ x @ x, None)) for x in basis.T]
        guesses = [joined_baths(parts)]
        guesses += [near] if near and len(near.energies) == self._count else []
        fits = (self._fitted(delta, self._parameters(x), _ROUGH) for x in guesses)
        return self.following(delta, min(fits, key=lambda x: x[0])[1])

    @property
    def _count(self) -> int:
        return self.sites * self.orbitals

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
        one = np.eye(self._count * self.orbitals)
        return np.maximum(one, one[::-1])[:, self.sites // 2 :] if self.is_symmetric else one

    @property
    def _to_energies(self) -> Reals:
        one = np.eye(self._count)
        return (one - one[::-1])[:, -(-self.sites // 2) :] if self.is_symmetric else one

    def _parameters(self, bath: DiscreteBath) -> Reals:
        energies = np.linalg.pinv(self._to_energies) @ bath.energies
        return np.append(energies, np.linalg.pinv(self._to_hoppings) @ np.ravel(bath.hoppings))

    def _fitted(self, delta: Values, guess: Reals, tol: float) -> tuple[float, DiscreteBath]:
        from scipy.optimize import least_squares  # slow to load

        to_energies, to_hoppings = self._to_energies, self._to_hoppings
        roots, z = np.sqrt(self.weights / self.nu)[:, np.newaxis], 1j * self.nu[:, np.newaxis]
        (a, b), one = np.indices((self.orbitals,) * 2).reshape(2, -1), np.eye(self.orbitals)

        def levels(x: Reals) -> tuple[Reals, Reals]:
            hoppings = to_hoppings @ x[to_energies.shape[1] :]
            return to_energies @ x[: to_energies.shape[1]], hoppings.reshape(self.orbitals, -1)

        def residuals(x: Reals) -> Reals:
            energies, V = levels(x)
            found = roots * (1 / (z - energies) @ (V[a] * V[b]).T - delta.reshape(len(z), -1))
            return np.concatenate([found.real, found.imag], axis=None)

        def slopes(x: Reals) -> Reals:
            energies, V = levels(x)
            each = 1 / (z - energies)[:, np.newaxis]
            of_V = (
                one[a, :, np.newaxis] * V[b, np.newaxis] + one[b, :, np.newaxis] * V[a, np.newaxis]
            )
            of_V = (each[:, np.newaxis] * of_V).reshape(len(z), len(a), -1)
            found = roots[..., np.newaxis] * np.dstack(
                [each**2 * V[a] * V[b] @ to_energies, of_V @ to_hoppings]
            )
            return np.concatenate([found.real, found.imag]).reshape(-1, len(x))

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
        rows = hoppings[:, order] if self.orbitals > 1 else np.abs(hoppings[0, order])
        return found.cost, DiscreteBath(energies[order].tolist(), rows.tolist())
