"""The accessors that a solution, a measured vertex and the atom's closed forms have in common."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.interaction import Interaction
from qttparquet._parquet.kernel import Kernel, divergence_doubt, highest_index
from qttparquet._support import checks
from qttparquet._support.types import Integers, Values

# As in NumPy, the result is a number or an array, whichever the indices are.
Accessor: TypeAlias = Callable[..., Any]

_REAL = 1e-4
"""Of the leading eigenvalue; a smaller imaginary part is an error of the sums."""


class ByChannel(Mapping[str, Accessor]):
    def __init__(self, accessor: Accessor, channels: tuple[str, ...]) -> None:
        self._accessor = accessor
        self._channels = channels

    def __getitem__(self, channel: str) -> Accessor:
        if channel not in self._channels:
            allowed = checks.alternatives(channel, self._channels)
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

    _U: float
    _beta: float

    def sigma(self, n: ArrayLike) -> Any:
        """The self-energy Σ(iν), with the Hartree term U·density/2.

        Args:
            n: The indices of ν = (2n+1)π/β.

        Returns:
            A complex number, or an array in the shape of `n`.

        Raises:
            IndexError: If an index is no integer or lies outside the box. It is a `ValueError` too.

        Example:
            >>> import qttparquet as qp
            >>> print(f"{qp.HubbardAtom(U=1, beta=1).exact.sigma(0):.4f}")  # U/2 + U²/4iν
            0.5000-0.0796j
        """
        return self._evaluate(self._sigma, n=n)

    def green(self, n: ArrayLike) -> Any:
        """The Green's function G(iν) = 1/(iν - level - Δ(iν) - Σ(iν)).

        Args:
            n: The indices of ν = (2n+1)π/β.

        Returns:
            A complex number, or an array in the shape of `n`.

        Raises:
            IndexError: If an index is no integer or lies outside the box.

        Example:
            >>> import qttparquet as qp
            >>> qp.HubbardAtom(U=1, beta=1).exact.green([-1, 0]).imag.round(3)
            array([ 0.31, -0.31])
        """
        return self._evaluate(self._green, n=n)

    @property
    def F(self) -> Mapping[str, Accessor]:
        """The full vertex F = Γ + Φ, as `F[r](n, n2, m)` in the channel "d", "m", "s" or "t".

        It is real if the model is particle-hole symmetric and Λ is real. An unknown channel is a
        `KeyError`, and an index outside the box an `IndexError`.

        Example:
            >>> import qttparquet as qp
            >>> qp.HubbardAtom(U=1, beta=1).exact.F["m"]([[0], [1]], [0, 1, 2], 0).shape
            (2, 3)
        """
        return self._vertex(self._full)

    @property
    def Gamma(self) -> Mapping[str, Accessor]:
        """The vertex that is irreducible in a channel, Γ = F - Φ; used like `F`."""
        return self._vertex(self._gamma)

    @property
    def Phi(self) -> Mapping[str, Accessor]:
        """The vertex that is reducible in a channel, Φ = Γ χ0 F; used like `F`."""
        return self._vertex(self._phi)

    @property
    def Lambda(self) -> Mapping[str, Accessor]:
        """The fully irreducible vertex Λ, which is the input of the equations; used like `F`."""
        return self._vertex(self._lambda)

    @property
    def chi(self) -> Mapping[str, Accessor]:
        """The susceptibility χ(iω), as `chi[r](m)` in the channel "d" or "m". It is real.

        χ_d,m is the transform of ½⟨δO(τ) δO⟩ with O = n↑ ± n↓. A checkpoint has none, and
        raises a `ValueError`.

        Example:
            >>> import qttparquet as qp
            >>> print(qp.HubbardAtom(U=0, beta=2).exact.chi["m"](0))  # β/4
            0.5
        """

        def accessor(channel: str, m: ArrayLike) -> Values | complex:
            return self._evaluate(partial(self._chi, channel), m=m)

        return ByChannel(accessor, ("d", "m"))

    def eigenvalues(self, r: str, m: int = 0, count: int = 3) -> Values:
        """The leading eigenvalues of the Bethe-Salpeter kernel Γ χ0, on all frequencies.

        F diverges where one reaches 1. Where Γ diverges, one goes to -∞ and returns from +∞.

        Args:
            r: The channel: "d", "m", "s" or "t".
            m: The index of ω = 2mπ/β.
            count: How many.

        Returns:
            Those of the largest modulus, in falling order. They are real unless some is not.

        Raises:
            ValueError: If the channel is unknown, or a number is out of range.

        Warns:
            RuntimeWarning: If Γ is next to a divergence, so that some eigenvalue exceeds 8 in size.

        Example:
            >>> import qttparquet as qp
            >>> qp.HubbardAtom(U=1, beta=1).exact.eigenvalues("m", count=2).round(3)
            array([0.229, 0.025])
        """
        return leading_eigenvalues(spectrum_of(self, r, m), r, m, count)

    def _spectrum(self, r: str, m: int) -> Values:
        def pair(k: Integers, partner: Integers) -> Values:
            return np.asarray(self._green(k) * self._green(partner) / self._beta)

        return self._kernel(r, m).eigenvalues(r, pair)

    def _kernel(self, r: str, m: int) -> Kernel:
        bare = Interaction(self._U).on_site(checks.choice("channel", r, CHANNELS))
        half = self._half_of_kernel()
        m = checks.integer("m", m, -half, half - 1)
        cutoff = highest_index(self._U, self._beta, self._green)
        return Kernel(partial(self._gamma, r), bare, m, cutoff, half)

    def _half_of_kernel(self) -> int:
        """Half the number of indices at which Γ is good enough for a sum."""
        return self._domain()[0]

    def _vertex(self, values: Callable[..., Values]) -> Mapping[str, Accessor]:
        def accessor(channel: str, n: ArrayLike, n2: ArrayLike, m: ArrayLike) -> Values | complex:
            return self._evaluate(partial(values, channel), n=n, n2=n2, m=m)

        return ByChannel(accessor, tuple(CHANNELS))

    def _evaluate(self, values: Callable[..., Values], **named: ArrayLike) -> Values | complex:
        half, domain = self._domain()
        indices = np.broadcast_arrays(
            *(checks.indices(name, index, -half, half - 1, domain) for name, index in named.items())
        )
        found = values(*(index.ravel() for index in indices))
        return found.reshape(indices[0].shape + found.shape[1:])[()]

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


def kernel_of(source: Correlators, r: str, m: int) -> Kernel:
    return source._kernel(r, m)  # noqa: SLF001


def spectrum_of(source: Correlators, r: str, m: int) -> Values:
    """All eigenvalues, and no warning."""
    return source._spectrum(r, m)  # noqa: SLF001


def leading_eigenvalues(spectrum: Values, r: str, m: int, count: int) -> Values:
    """Warns the caller's caller of a divergence."""
    leading = spectrum[: checks.integer("count", count, 1, len(spectrum))]
    if doubt := divergence_doubt(r, m, spectrum):
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return leading if np.abs(leading.imag).max() > _REAL * abs(leading[0]) else leading.real
