"""An impurity whose G, Σ and full vertex give a lattice its local diagrams."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import h5py
import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._parquet.channels import CHANNELS, CROSSING, from_up_down
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.symmetries import in_notation
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

Kept = TypeVar("Kept")

ONLY_F = "an impurity of several orbitals gives its full vertex F, and not Γ, Φ or Λ"
_COMPARED, _ALIKE = 8, 1e-5


class Reference(ABC):
    """Its functions are smooth on cones, and take any indices. Any orbitals follow those."""

    propagator: Propagator
    is_real: bool
    """Whether particles and holes are alike, so that its vertices are real."""
    error: float = 0
    """Of its vertex and χ, relative to their largest values."""
    bath_sites: int | None = None
    """If it was diagonalised; for each orbital."""
    corrected: Propagator | None = None
    """After DMFT of several orbitals, the electrons with the Σ of an infinite bath."""

    def __init__(self) -> None:
        self._on_cones: dict[Hashable, Any] = {}

    @property
    def interaction(self) -> Reals:
        """u[a, b, c, d]"""
        return np.full((1,) * 4, self.propagator.U)

    @property
    def misfit(self) -> float | None:
        """Of its bath, if DMFT fitted that."""
        return None

    @abstractmethod
    def up_down(self, points: Points) -> Values:
        """F↑↓"""

    @abstractmethod
    def chi(self, r: str, m: Integers) -> Values: ...

    def gamma(self, r: str, points: Points) -> Values:
        """No equation reads it, since it may diverge."""
        raise ValueError(ONLY_F)

    def reducible(self, r: str, points: Points) -> Values:
        return np.asarray(self.full(r, points) - self.gamma(r, points))

    def irreducible(self, r: str, points: Points) -> Values:
        raise ValueError(ONLY_F)

    @abstractmethod
    def write(self, group: h5py.Group) -> None: ...

    def prepare(self, workers: Workers) -> None:  # noqa: B027
        """Does what the first value of the vertex takes."""

    def full(self, r: str, points: Points) -> Values:
        def at(mapped: ArgumentMap) -> Values:
            values = self.up_down(np.array(mapped(*points)))
            return values.swapaxes(2, 3) if mapped in CROSSING and values.ndim > 1 else values

        return from_up_down(r, at)

    def remembered(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Its vertex on some cones, which each run around it asks for."""
        if key not in self._on_cones:
            self._on_cones[key] = compute()
        found: Kept = self._on_cones[key]
        return found

    def on_cones(self, cones: Cones, workers: Workers) -> dict[str, ConeTensor]:
        """F of one orbital in each channel."""

        def sampled() -> dict[str, ConeTensor]:
            self.prepare(workers)
            each = cones.points().reshape(3, 4, -1).swapaxes(0, 1)
            found = workers.run({str(i): partial(self.up_down, x) for i, x in enumerate(each)})
            array = np.reshape([*found.values()], (4, *[cones.nodes] * 3))
            array.flat[-1] = self.propagator.U  # the limit, to the last digit
            up_down = ConeTensor(cones.vertex_axes, cones.axis, array, False)
            return {
                r: in_notation(
                    r, ConeTensor(up_down.axes, cones.axis, from_up_down(r, up_down.image))
                )
                for r in CHANNELS
            }

        return self.remembered((cones.nodes, cones.scale), sampled)

    def is_like(self, other: "Reference") -> bool:
        """As two runs of DMFT for one model are."""
        n = np.arange(_COMPARED)
        ours, theirs = (
            np.concatenate([x.propagator.green(n), x.chi("d", n), x.chi("m", n)], axis=None)
            for x in (self, other)
        )
        if ours.shape != theirs.shape:
            return False
        return bool(np.abs(ours - theirs).max() <= _ALIKE * np.abs(ours).max())
