"""The part of the reducible vertices whose four legs do not lie on one site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import h5py
import numpy as np

from qttparquet._domain.box import MAX_R
from qttparquet._domain.cones import TO_STU, Cones, NodeAxis
from qttparquet._domain.space.bonds import Bonds
from qttparquet._engines.cones.tensors import ConeTensor, permutation_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.quartets import quartets_of
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Points, Reals, Values

WIDEST_MARGIN = 0.5
"""With bonds, a weaker kernel keeps this margin and is left alone, as its own would only lag."""


@dataclass(frozen=True, eq=False)
class BondVertices:
    bonds: Bonds
    axis: NodeAxis
    phi: Mapping[str, Values]
    """For each orbit of quartets, the values on cones; zero for the local one.

    A change of sign of s, t or u leads to another quartet.
    """
    log_margins: Reals
    """For each channel, ln(1 - the leading eigenvalue) of the ladder of its crossed terms."""

    @classmethod
    def empty(cls, bonds: Bonds, axis: NodeAxis) -> Self:
        shape = (4, *[len(axis)] * 3)
        phi = {r: np.zeros((len(x), *shape), complex) for r, x in quartets_of(bonds).items()}
        return cls(bonds, axis, phi, np.log([WIDEST_MARGIN] * len(CHANNELS)))

    @classmethod
    def combined(cls, terms: Sequence[tuple[float, Self]]) -> Self:
        return replace(
            terms[0][1],
            phi={r: np.asarray(sum(w * x.phi[r] for w, x in terms)) for r in CHANNELS},
            log_margins=np.asarray(sum(w * x.log_margins for w, x in terms)),
        )

    def moved_to(self, bonds: Bonds, axis: NodeAxis, scale: float = 1) -> "BondVertices":
        """Φ on other bonds and nodes, at the same distances and indices."""
        if bonds == self.bonds and axis.listed == self.axis.listed and scale == 1:
            return self
        moved = BondVertices.empty(bonds, axis)
        if len(bonds.mesh.shape) != len(self.bonds.mesh.shape):
            return moved
        for r, quartets in quartets_of(bonds).items():
            for i, old in enumerate(quartets_of(self.bonds)[r].orbit_of(quartets.points)):
                if old > 0:
                    moved.phi[r][i] = scale * self._tensor(r, self.phi[r][old]).on(axis).array
        return replace(moved, log_margins=self.log_margins)

    def crossed(self, r: str) -> Values:
        """Γ - Λ by the parquet equation, in the layout of `phi`."""
        quartets, total = quartets_of(self.bonds), np.zeros_like(self.phi[r])
        for term in CHANNELS[r].crossed:
            flipped = quartets[term.source].flipped(np.array(permutation_of(term.arguments)[1]))
            for own, source in zip(total, quartets[r].sources(term), strict=True):
                if source > 0:
                    tensor = self._tensor(term.source, self.phi[term.source][flipped[source]])
                    own += term.coefficient * tensor.image(term.arguments)
        return total

    def values(self, r: str, arrays: Values, orbits: Integers, points: Points) -> Values:
        """A function in the layout of `phi` at any points, with a row for each of these orbits."""
        signs = np.where(TO_STU @ points + [[0], [0], [1]] < 0, -1, 1)
        values = np.empty((len(orbits), points.shape[1]), complex)
        for own in np.unique(signs, axis=1).T:
            at, flipped = (own == signs.T).all(axis=1), quartets_of(self.bonds)[r].flipped(own)
            values[:, at] = [self._tensor(r, arrays[i])(points[:, at]) for i in flipped[orbits]]
        return values

    def write(self, group: h5py.Group) -> None:
        hdf5.put(group, nodes=self.axis.nodes, log_margins=self.log_margins)
        for r, quartets in quartets_of(self.bonds).items():
            hdf5.put(group, **{f"Phi_{r}": self.phi[r], f"quartets_{r}": quartets.points})

    @classmethod
    def read(cls, group: h5py.Group, bonds: Bonds) -> Self:
        content = hdf5.get(group)
        axis = NodeAxis(content["nodes"])
        for r, quartets in quartets_of(bonds).items():
            if not np.array_equal(content[f"quartets_{r}"], quartets.points):
                raise ValueError("Φ has other quartets than its lattice and its bonds")
        phi = {r: content[f"Phi_{r}"] for r in CHANNELS}
        return cls(bonds, axis, phi, content["log_margins"])

    def _tensor(self, r: str, array: Values) -> ConeTensor:
        return ConeTensor(Cones(MAX_R).vertex_axes, self.axis, array, CHANNELS[r].is_pairing)
