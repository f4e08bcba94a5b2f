"""The order of the bits in a dense array, against their order along a train."""

from collections.abc import Sequence

import numpy as np

from qttparquet._support.types import Values


def to_train_order(array: Values, axes: Sequence[int]) -> Values:
    """The entries as a vector. `axes` names the axis of each bit in turn along the train."""
    return array.reshape((2,) * len(axes)).transpose(np.argsort(_by_axis(axes))).ravel()


def from_train_order(entries: Values, axes: Sequence[int]) -> Values:
    shape = 2 ** np.bincount(axes)
    return entries.reshape((2,) * len(axes)).transpose(_by_axis(axes)).reshape(shape)


def _by_axis(axes: Sequence[int]) -> list[int]:
    return sorted(range(len(axes)), key=axes.__getitem__)
