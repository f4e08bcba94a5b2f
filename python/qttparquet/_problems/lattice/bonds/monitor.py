"""The probe points of a state with form factors."""

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import Draft
from qttparquet._problems.lattice.bonds.quartets import quartets_of
from qttparquet._problems.lattice.bonds.state import OnBonds
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.monitor import CHI_PER_TOL
from qttparquet._support.types import Values

_LOWEST, _OTHERS = 2, 100
"""The nodes of each axis that are all read, and those of the cones that are drawn by lot."""
_NORM_OF_NUMBERS = 8
"""Makes up for the few margins and Fock terms, in the mixer's inner product."""


class BondMonitor(Monitor):
    """Beside the on-site values it reads Φ on the quartets, the Fock term and the margins.

    The error of a vertex is its root mean square over the momenta.
    """

    def __init__(self, on_site: Monitor, like: OnBonds, is_thorough: bool = False) -> None:
        self._on_site, self._like = on_site, like
        nodes = np.indices(like.phi["d"].shape[1:]).reshape(4, -1)
        is_read = (nodes[1:].max(axis=0) < _LOWEST) | is_thorough
        is_read[np.random.default_rng(0).choice(len(is_read), _OTHERS)] = True
        self._nodes = np.flatnonzero(is_read)
        self._weights = {
            r: np.sqrt(x.counts)[:, np.newaxis] for r, x in quartets_of(like.bonds).items()
        }
        lengths = [len(x) * len(self._nodes) for x in self._weights.values()]
        self._ends = np.cumsum([*lengths, len(like.bonds), len(CHANNELS)])

    def thorough(self) -> Monitor:
        return BondMonitor(self._on_site.thorough(), self._like, is_thorough=True)

    def read(self, state: Draft) -> Values:
        found = narrowed(state.sigma, Fields).on_bonds
        assert found is not None
        found = found.moved_to(self._like.bonds, self._like.axis)
        phi = (
            w * found.phi[r].reshape(len(w), -1)[:, self._nodes] for r, w in self._weights.items()
        )
        numbers = _NORM_OF_NUMBERS * np.r_[found.fock, found.log_margins]
        return np.concatenate([*(x.ravel() for x in phi), numbers, self._on_site.read(state)])

    def sizes(self, probed: Values) -> Sizes:
        return self._on_site.sizes(probed[self._ends[-1] :])

    def distance(self, difference: Values, sizes: Sizes) -> float:
        *phi, fock, margins, on_site = np.split(difference, self._ends)
        vertex = max(np.linalg.norm(x.reshape(-1, len(self._nodes)), axis=0).max() for x in phi)
        return float(
            max(
                self._on_site.distance(on_site, sizes),
                vertex / sizes.vertex,
                np.abs(fock).sum() / _NORM_OF_NUMBERS / sizes.sigma,
                np.abs(margins).max() / _NORM_OF_NUMBERS / CHI_PER_TOL,
            )
        )
