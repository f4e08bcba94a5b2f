"""An impurity whose G, Σ and full vertex give a lattice its local diagrams."""

from abc import ABC, abstractmethod
from functools import partial

import h5py
import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._parquet.channels import CHANNELS, from_up_down
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.symmetries import in_notation
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

_COMPARED, _ALIKE = 8, 1e-5


class Reference(ABC):
    """Its functions are smooth on cones, and take any indices."""

    propagator: Propagator
    is_real: bool
    """Whether particles and holes are alike, so that its vertices are real."""
    error: float = 0
    """Of its vertex and χ, relative to their largest values."""
    bath_sites: int | None = None
    """If it was diagonalised."""

    def __init__(self) -> None:
        self._on_cones: dict[tuple[int, float], dict[str, ConeTensor]] = {}

    @property
    def misfit(self) -> float | None:
        """Of its bath, if DMFT fitted that."""
        return None

    @abstractmethod
    def up_down(self, points: Points) -> Values:
        """F↑↓"""

    @abstractmethod
    def chi(self, r: str, m: Integers) -> Reals: ...

    @abstractmethod
    def gamma(self, r: str, points: Points) -> Values:
        """No equation reads it, since it may diverge."""

    @abstractmethod
    def irreducible(self, r: str, points: Points) -> Values: ...

    @abstractmethod
    def write(self, group: h5py.Group) -> None: ...

    def prepare(self, workers: Workers) -> None:  # noqa: B027
        """Does what the first value of the vertex takes."""

    def full(self, r: str, points: Points) -> Values:
        return from_up_down(r, lambda mapped: self.up_down(np.array(mapped(*points))))

    def on_cones(self, cones: Cones, workers: Workers) -> dict[str, ConeTensor]:
        """F in each channel."""
        if (key := (cones.nodes, cones.scale)) not in self._on_cones:
            self.prepare(workers)
            each = cones.points().reshape(3, 4, -1).swapaxes(0, 1)
            found = workers.run({str(i): partial(self.up_down, x) for i, x in enumerate(each)})
            array = np.reshape([*found.values()], (4, *[cones.nodes] * 3))
            array.flat[-1] = self.propagator.U  # the limit, to the last digit
            up_down = ConeTensor(cones.vertex_axes, cones.axis, array, False)
            self._on_cones[key] = {
                r: in_notation(
                    r, ConeTensor(up_down.axes, cones.axis, from_up_down(r, up_down.image))
                )
                for r in CHANNELS
            }
        return self._on_cones[key]

    def is_like(self, other: "Reference") -> bool:
        """As two runs of DMFT for one model are."""
        n = np.arange(_COMPARED)
        ours, theirs = (
            np.r_[x.propagator.green(n), x.chi("d", n), x.chi("m", n)] for x in (self, other)
        )
        return bool(np.abs(ours - theirs).max() <= _ALIKE * np.abs(ours).max())
