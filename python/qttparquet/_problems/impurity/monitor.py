"""The probe points of an impurity's state."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._domain.box import AsymptoticBox, Box
from qttparquet._domain.probes import cube, log_spaced, probes
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import ARGUMENT_MAPS, CHANNELS, crossed_values
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import SIGMA, Draft
from qttparquet._parquet.vertices import values_anywhere
from qttparquet._support.types import Points, Values
from qttparquet._support.workers import Workers

_PROBES = 1200
"""Cheap beside a cycle; the calibration checks that what they miss stays within the estimate."""
_SIGMA_WEIGHT = 4
"""Makes up for the few points of Σ in the inner product of two readings."""


class ImpurityMonitor(Monitor):
    """A reading has each Φ at the probes and at their images in other channels, and then Σ."""

    def __init__(
        self,
        box: Box,
        irreducible: Mapping[str, Tensor],
        U: float,
        hartree_level: Callable[[Draft], float],
        workers: Workers,
    ) -> None:
        points = np.unique(np.hstack([cube(3), _drawn(box)]), axis=1)
        self._box = box
        self._workers = workers
        self._U = abs(U)
        self._hartree_level = hartree_level
        self._points = np.hstack([points, *(np.array(mapped(*points)) for mapped in ARGUMENT_MAPS)])
        self._sigma_points = log_spaced(box.half)
        self._in_window = box.in_window(points)
        self._sigma_in_window = box.in_window(self._sigma_points)
        self._irreducible = {r: irreducible[r](points[:, self._in_window]) for r in CHANNELS}

    def read(self, state: Draft) -> Values:
        phi = self._workers.run(
            {r: partial(values_anywhere, state[r], self._box, self._points) for r in CHANNELS}
        )
        sigma = state[SIGMA](self._sigma_points) + self._hartree_level(
            state
        )  # zero in a real engine
        return np.concatenate([*phi.values(), _SIGMA_WEIGHT * sigma])

    def sizes(self, reading: Values) -> Sizes:
        gamma, full, largest = {}, {}, 0.0
        for r, (phi, crossed) in self._window_values(reading).items():
            gamma[r] = _largest(self._irreducible[r] + crossed)
            full[r] = _largest(self._irreducible[r] + crossed + phi)
            largest = max(largest, gamma[r], full[r], _largest(phi))
        # Without interaction everything vanishes, and any unit will do.
        return Sizes(largest or 1.0, self._U or largest or 1.0, gamma, full)

    def distance(self, difference: Values, sizes: Sizes) -> float:
        changes = self._window_values(difference).values()
        vertex = _largest(np.array([(phi, crossed, phi + crossed) for phi, crossed in changes]))
        sigma = difference[-self._sigma_points.size :][self._sigma_in_window] / _SIGMA_WEIGHT
        return _largest(np.array([vertex / sizes.vertex, _largest(sigma) / sizes.sigma]))

    def _window_values(self, reading: Values) -> dict[str, tuple[Values, Values]]:
        """Φ and Γ - Λ of each channel."""
        images = reading[: -self._sigma_points.size].reshape(
            len(CHANNELS), 1 + len(ARGUMENT_MAPS), -1
        )
        phi = dict(zip(CHANNELS, images[..., self._in_window], strict=True))
        return {
            r: (
                phi[r][0],
                crossed_values(r, lambda s, mapped: phi[s][1 + ARGUMENT_MAPS.index(mapped)]),
            )
            for r in CHANNELS
        }


def _drawn(box: Box) -> Points:
    random = np.random.default_rng(0)
    if not isinstance(box, AsymptoticBox):
        return box.wrap(probes(random, _PROBES, box.R - 1))
    # A grid has no noise to look for, and its error is largest in the corners of the window.
    marks = [-box.window, -1, 0, box.window - 1]
    corners = np.array(np.meshgrid(marks, marks, marks)).reshape(3, -1)
    return np.hstack([corners, probes(random, _PROBES // 3, box.core.bit_length() - 1)])


def _largest(values: Values) -> float:
    return float(np.abs(values).max())
