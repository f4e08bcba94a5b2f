"""Φ, Γ, F and Λ at single points, from the stored Φ and Λ."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.cones import Cones
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import StoredTensor, Tensor, narrowed
from qttparquet._parquet.channels import CHANNELS, crossed_values
from qttparquet._support.types import Points, Values


def values_anywhere(tensor: Tensor, box: Box, points: Points) -> Values:
    """The values at points that may lie beyond the box, under its boundary condition."""
    values = tensor(box.wrap(points))
    return values if box.periodic else values * box.contains(points).all(axis=0)


@dataclass(frozen=True)
class Vertices:
    box: Box
    reducible: Mapping[str, StoredTensor]
    irreducible: Mapping[str, StoredTensor]

    def gamma(self, channel: str, points: Points) -> Values:
        crossed = crossed_values(
            channel,
            lambda r, mapped: values_anywhere(
                self.reducible[r], self.box, np.array(mapped(*points))
            ),
        )
        return np.asarray(self.irreducible[channel](points) + crossed)

    def full(self, channel: str, points: Points) -> Values:
        return np.asarray(self.gamma(channel, points) + self.reducible[channel](points))


class _ConeVertices(Vertices):
    """Γ and F lie on the same nodes, and so take one interpolation and not six."""

    def gamma(self, channel: str, points: Points) -> Values:
        return self._gamma[channel](points)

    def full(self, channel: str, points: Points) -> Values:
        return self._full[channel](points)

    @cached_property
    def _gamma(self) -> dict[str, ConeTensor]:
        phi = {r: narrowed(x, ConeTensor) for r, x in self.reducible.items()}

        def gamma(r: str) -> Values:
            crossed = crossed_values(r, lambda source, mapped: phi[source].image(mapped))
            return np.asarray(narrowed(self.irreducible[r], ConeTensor).array + crossed)

        return {
            r: replace(x, array=gamma(r), is_pairing=CHANNELS[r].is_pairing) for r, x in phi.items()
        }

    @cached_property
    def _full(self) -> dict[str, ConeTensor]:
        return {
            r: replace(x, array=x.array + narrowed(self.reducible[r], ConeTensor).array)
            for r, x in self._gamma.items()
        }


def vertices_on(
    box: Box, reducible: Mapping[str, StoredTensor], irreducible: Mapping[str, StoredTensor]
) -> Vertices:
    return (_ConeVertices if isinstance(box, Cones) else Vertices)(box, reducible, irreducible)
