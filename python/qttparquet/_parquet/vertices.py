"""Φ, Γ, F and Λ at single points, from the stored Φ and Λ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.channels import crossed_values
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
