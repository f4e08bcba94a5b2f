"""The accessors that a solution and the atom's closed forms have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _checks
from qttparquet._channels import CHANNELS
from qttparquet._types import Integers, Values

Accessor = Callable[..., Any]


class _ByChannel(Mapping[str, Accessor]):
    def __init__(self, accessor: Accessor, channels: tuple[str, ...]) -> None:
        self._accessor = accessor
        self._channels = channels

    def __getitem__(self, channel: str) -> Accessor:
        if channel not in self._channels:
            allowed = _checks.alternatives(channel, self._channels)
            raise KeyError(f"unknown channel {channel!r}; {allowed}")
        return partial(self._accessor, channel)

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)

    def __repr__(self) -> str:
        return f"<functions for the channels {', '.join(self._channels)}>"


class Correlators(ABC):
    """Functions of signed Matsubara indices: ν = (2n+1)π/β, ν' = (2n2+1)π/β and ω = 2mπ/β.

    Indices are integers, or arrays of them that broadcast as in NumPy.
    """

    def sigma(self, n: ArrayLike) -> Any:
        """The self-energy Σ(iν), with the Hartree term."""
        return self._evaluate(self._sigma, n=n)

    def green(self, n: ArrayLike) -> Any:
        """G(iν) = 1/(iν - level - Δ(iν) - Σ(iν))."""
        return self._evaluate(self._green, n=n)

    @property
    def F(self) -> Mapping[str, Accessor]:
        """The full vertex, as `F["d"](n, n2, m)`; the channels are "d", "m", "s" and "t"."""
        return self._vertex(self._full)

    @property
    def Gamma(self) -> Mapping[str, Accessor]:
        """The vertex that is irreducible in a channel: Γ = F - Φ."""
        return self._vertex(self._gamma)

    @property
    def Phi(self) -> Mapping[str, Accessor]:
        """The vertex that is reducible in a channel."""
        return self._vertex(self._phi)

    @property
    def Lambda(self) -> Mapping[str, Accessor]:
        """The fully irreducible vertex."""
        return self._vertex(self._lambda)

    @property
    def chi(self) -> Mapping[str, Accessor]:
        """The susceptibility, as `chi["m"](m)`; the channels are "d" and "m"."""

        def accessor(channel: str, m: ArrayLike) -> Any:
            return self._evaluate(partial(self._chi, channel), m=m)

        return _ByChannel(accessor, ("d", "m"))

    def _vertex(self, values: Callable[..., Values]) -> Mapping[str, Accessor]:
        def accessor(channel: str, n: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Any:
            return self._evaluate(partial(values, channel), n=n, n2=n2, m=m)

        return _ByChannel(accessor, tuple(CHANNELS))

    def _evaluate(self, values: Callable[..., Values], **named: ArrayLike) -> Any:
        half, domain = self._domain()
        indices = np.broadcast_arrays(
            *(
                _checks.indices(name, index, -half, half - 1, domain)
                for name, index in named.items()
            )
        )
        return values(*(index.ravel() for index in indices)).reshape(indices[0].shape)[()]

    # What follows takes flat arrays of checked indices.

    @abstractmethod
    def _domain(self) -> tuple[int, str]:
        """Half the number of indices, and words for their range."""

    @abstractmethod
    def _sigma(self, n: Integers) -> Values: ...
    @abstractmethod
    def _green(self, n: Integers) -> Values: ...
    @abstractmethod
    def _chi(self, channel: str, m: Integers) -> Values: ...
    @abstractmethod
    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values: ...
    @abstractmethod
    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values: ...
    @abstractmethod
    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values: ...
    @abstractmethod
    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values: ...
