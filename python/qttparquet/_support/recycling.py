"""Large arrays whose memory is used again, since new pages cost more than a pass over old ones."""

import weakref

import numpy as np
from numpy.typing import DTypeLike

from qttparquet._support.types import Values


class Recycler:
    """Holds no more memory than its arrays once took at the same time."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._shape, self._dtype = shape, dtype
        self._spare: list[memoryview] = []

    def blank(self) -> Values:
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = np.empty(self._shape, self._dtype).data
        # Every view refers to this array, which therefore is the last to go.
        owner: Values = np.frombuffer(memory, self._dtype)
        weakref.finalize(owner, _give_back, weakref.ref(self), memory)
        return owner.reshape(self._shape)

    def keep(self, memory: memoryview) -> None:
        self._spare.append(memory)


def _give_back(recycler: "weakref.ref[Recycler]", memory: memoryview) -> None:
    if alive := recycler():
        alive.keep(memory)
