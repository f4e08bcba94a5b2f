"""The values by which an impurity's state is judged."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import ARGUMENT_MAPS, CHANNELS, crossed_values
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import Draft
from qttparquet._problems.impurity.probes import Probes
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_SIGMA_WEIGHT = 4
"""Makes up for the few points of Σ in the mixer's inner product."""


class ImpurityMonitor(Monitor):
    """Reads each Φ at the probes and at their images in other channels, and then Σ."""

    def __init__(
        self,
        probes: Probes,
        irreducible: Mapping[str, Tensor],
        U: float,
        hartree_level: Callable[[Draft], float],
        workers: Workers,
    ) -> None:
        self._probes, self._workers, self._U = probes, workers, abs(U)
        self._vertices, self._hartree_level = irreducible, hartree_level
        self._irreducible = {r: probes.in_window_of(irreducible[r]) for r in CHANNELS}

    def thorough(self) -> Monitor:
        probes = self._probes.thorough()
        return ImpurityMonitor(probes, self._vertices, self._U, self._hartree_level, self._workers)

    def read(self, state: Draft) -> Values:
        phi = self._workers.run({r: partial(self._probes.read, state.phi[r]) for r in CHANNELS})
        sigma = state.sigma(self._probes.of_sigma) + self._hartree_level(state)
        return np.concatenate([*phi.values(), _SIGMA_WEIGHT * sigma])

    def sizes(self, probed: Values) -> Sizes:
        values = self._window_values(probed)
        gamma = {r: self._irreducible[r] + crossed for r, (_, crossed) in values.items()}
        return Sizes.of(self._U, {r: phi for r, (phi, _) in values.items()}, gamma)

    def distance(self, difference: Values, sizes: Sizes) -> float:
        changes = self._window_values(difference).values()
        vertex = _largest(np.array([(phi, crossed, phi + crossed) for phi, crossed in changes]))
        sigma = (
            difference[-self._probes.of_sigma.size :][self._probes.sigma_in_window] / _SIGMA_WEIGHT
        )
        return _largest(np.array([vertex / sizes.vertex, _largest(sigma) / sizes.sigma]))

    def _window_values(self, probed: Values) -> dict[str, tuple[Values, Values]]:
        """Φ and Γ - Λ of each channel."""
        images = probed[: -self._probes.of_sigma.size].reshape(
            len(CHANNELS), 1 + len(ARGUMENT_MAPS), -1
        )
        phi = dict(zip(CHANNELS, images[..., self._probes.in_window], strict=True))
        return {
            r: (
                phi[r][0],
                crossed_values(r, lambda s, mapped: phi[s][1 + ARGUMENT_MAPS.index(mapped)]),
            )
            for r in CHANNELS
        }


def _largest(values: Values) -> float:
    return float(np.abs(values).max())
