"""The causal Σ(k) that is nearest to that of an approximation.

A causal Σ(k, z) - Σ(k, ∞) is Σ_p w_p/(z - ε_p) with real ε_p and w_p ≥ 0. These functions are a
convex set that holds the exact Σ, so the nearest of them is never further from that. The distance
is the sum of squares over all frequencies.
"""

import math
from dataclasses import replace

import numpy as np
import scipy  # it loads its optimisers at their first use

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels, falling_off
from qttparquet._dyson.lattice import LatticePropagator
from qttparquet._models.band import band_of
from qttparquet._models.lattice import whole_mesh
from qttparquet._models.model import interaction_of
from qttparquet._results.record import Causality
from qttparquet._support.types import Reals, Values

_SHARE_OF_ERROR = 0.2
"""What is left unmoved adds to the error of the result, whose estimate has that much to spare."""
_REACH = 10
"""Of the poles, over the largest energy of the model."""
_STRESS_ON_TAIL = 32
"""The most by which a high frequency counts more, where Σ moves beyond its error. The 1/ν tail then
moves by 0.5% and not by 10%. Elsewhere this would only magnify the error of that tail."""
_COARSEST_STEP = 0.03
"""Between two poles, over their distance from iν₀. A pole between them is held to its square."""
_RESOLUTION = 3e-5
"""Of the largest |Σ|. The nodes on the Matsubara axis hold it no better."""
_ROUND_OFF = 1e-10
"""Of the singular values of the poles."""
_MOST_PIVOTS = 100_000


def nearest_causal(propagator: LatticePropagator, error: float) -> Causality:
    """A Σ that is causal well within its `error`, in the units of `tol`, stays as it is."""
    sites, model = propagator.sites, propagator.model
    assert sites is not None
    whole, rule = whole_mesh(model), falling_off(0, sites.axes[0].half)
    sigma = whole.to_momenta(whole.resized(sites.values, sites.mesh))
    if not (largest := np.abs(sigma).max()):
        return Causality()
    uncertain, least = error * interaction_of(model).strength, _RESOLUTION * largest
    allowed = max(_SHARE_OF_ERROR * uncertain, least)
    energy = (
        interaction_of(model).strength
        + abs(propagator.hartree_level)
        + 3 * band_of(model.lattice).width
    )
    step = min(_COARSEST_STEP, math.sqrt(allowed / largest))
    plain = _Poles(rule, model.beta, energy, step, sites.has_tail, 1)
    if sigma[:, 0].imag.max() <= least and plain.hold(sigma, allowed):
        return Causality()
    causal = np.array([plain.nearest(x) for x in sigma])
    stressed = _Poles(rule, model.beta, energy, step, sites.has_tail, _STRESS_ON_TAIL)
    for k in np.flatnonzero(np.abs(causal - sigma).max(axis=1) > max(uncertain, least)):
        causal[k] = stressed.nearest(sigma[k])
    shifts = np.abs(causal - sigma).max(axis=1)
    moved = replace(sites, mesh=whole, values=whole.to_sites(causal))
    return Causality(
        float(shifts.max()),
        float(whole.weights @ (shifts > max(uncertain, least))),
        LatticePropagator(model, replace(propagator.dynamic_sigma, tensor=moved), whole),
    )


class _Poles:
    """They thin out away from the Fermi energy, as the resolution of Matsubara data does."""

    def __init__(
        self, rule: Panels, beta: float, energy: float, step: float, has_tail: bool, stress: float
    ) -> None:
        nu = fermionic(rule.nodes, beta)
        last = math.asinh(1 + _REACH * energy / nu[0])
        poles = nu[0] * np.sinh(np.linspace(-last, last, 2 * math.ceil(last / step) + 1))
        self._at_nodes = np.hypot(nu[0], poles) / (1j * nu[:, np.newaxis] - poles)
        # The noise of trains does not fall, and would outweigh all else in the sum.
        stressed = np.sqrt(rule.weights) * (nu / energy).clip(1, stress)
        self._roots = stressed if has_tail else np.ones(len(nu))
        left, sizes, right = np.linalg.svd(self._stacked(self._at_nodes.T).T, full_matrices=False)
        is_kept = sizes > _ROUND_OFF * sizes[0]
        self._to_basis, self._kernel = left[:, is_kept], (sizes * right.T).T[is_kept]

    def nearest(self, sigma: Values) -> Values:
        data = self._stacked(sigma) @ self._to_basis
        weights = scipy.optimize.nnls(self._kernel, data, maxiter=_MOST_PIVOTS)[0]
        return np.asarray(self._at_nodes @ weights)

    def hold(self, rows: Values, allowed: float) -> bool:
        """Whether each is that near to a causal function.

        Sums of a few earlier fits serve most momenta, and each serves its neighbours too.
        """
        fits, random = np.zeros((1, rows.shape[1]), complex), np.random.default_rng(0)
        while len(rows):
            row = rows[random.integers(len(rows))]
            kernel, data = self._stacked(fits).T, self._stacked(row)
            fit = scipy.optimize.nnls(kernel, data, maxiter=_MOST_PIVOTS)[0] @ fits
            if np.abs(fit - row).max() > allowed:
                fits = np.vstack([fits, fit := self.nearest(row)])
            if np.abs(fit - row).max() > allowed:
                return False
            rows = rows[np.abs(rows - fit).max(axis=1) > allowed]
        return True

    def _stacked(self, values: Values) -> Reals:
        weighted = values * self._roots
        return np.concatenate([weighted.real, weighted.imag], axis=-1)
