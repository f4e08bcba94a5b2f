"""The functions of real frequencies that every result has."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._results.real_axis.axis import RealAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support import checks
from qttparquet._support.progress import counter
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import one_blas_thread

_UNCERTAIN = 0.25
"""The uncertainty over the function, both summed over what was asked for."""
_MOST_FREQUENCIES = 2**15
"""Each takes 20 kB, for all nodes on the real axis."""


class OnRealAxis(ABC):
    def spectrum(
        self,
        omega: ArrayLike,
        k: tuple[ArrayLike, ...] | None = None,
        *,
        broadening: float = 0,
        with_error: bool = False,
    ) -> Any:
        """The spectral function A(ω) = -Im G(ω + i0)/π of one spin.

        It is never negative, and has unit weight. On a grid of 16 or more ω, a peak that is
        narrower than the spacing is averaged over its cell, and so keeps its weight too. It is
        exact after `diagonalize`; for any other result Σ is continued from Matsubara frequencies.

        Args:
            omega: Up to 32768 real frequencies, counted from the Fermi energy.
            k: A momentum of a lattice, which broadcasts with them; by default the average.
            broadening: The η of ω + iη, which turns each δ into a Lorentzian.
            with_error: Whether to give the uncertainty too. It is the spread among continuations
                that all fit within `error_estimate`. It takes Σ to be smooth, unless the model
                without U shows a few sharp levels.

        Returns:
            A number or an array; with its uncertainty, a pair of them.

        Raises:
            ValueError: If a frequency is not real and finite, or an impurity is given a momentum.

        Warns:
            RuntimeWarning: If the uncertainty exceeds a quarter of it, and is not asked for.

        Example:
            >>> import qttparquet as qp
            >>> model = qp.AndersonImpurity(U=1, beta=10, bath=qp.SemicircularBand(V=0.7, D=2))
            >>> values, errors = qp.solve(model, 1e-4).spectrum([0, 1], with_error=True)
            >>> values.round(1), bool(errors.max() < 0.05)
            (array([0.6, 0.2]), True)
        """
        axis = self._real_axis
        return along(axis, axis.spectrum, omega, axis.places("k", k), broadening, with_error)

    def retarded_sigma(
        self,
        omega: ArrayLike,
        k: tuple[ArrayLike, ...] | None = None,
        *,
        broadening: float = 0,
        with_error: bool = False,
    ) -> Any:
        """The self-energy Σ(ω + i0), with its static terms. Its imaginary part is never positive.

        Args:
            omega: As for `spectrum`.
            k: As for `spectrum`.
            broadening: As for `spectrum`.
            with_error: As for `spectrum`.

        Returns:
            A complex number or an array; with the modulus of its uncertainty, a pair of them.

        Example:
            >>> import qttparquet as qp
            >>> print(f"{qp.diagonalize(qp.HubbardAtom(U=2, beta=1)).retarded_sigma(4).real:.2f}")
            1.25
        """
        axis = self._real_axis
        places = axis.places("k", k)
        return along(axis, axis.retarded_sigma, omega, places, broadening, with_error)

    def retarded_chi(
        self,
        channel: str,
        omega: ArrayLike,
        q: tuple[ArrayLike, ...] | None = None,
        *,
        broadening: float = 0,
        with_error: bool = False,
    ) -> Any:
        """The susceptibility χ(ω + i0), whose imaginary part has the sign of ω.

        At ω = 0 it is the static χ, with the elastic part of a conserved spin or charge.

        Args:
            channel: "d" or "m".
            omega: As for `spectrum`.
            q: As the k of `spectrum`.
            broadening: As for `spectrum`.
            with_error: As for `spectrum`.

        Returns:
            A complex number or an array; with the modulus of its uncertainty, a pair of them.

        Example:
            >>> import qttparquet as qp
            >>> model = qp.AndersonImpurity(U=1, beta=10, bath=qp.SemicircularBand(V=0.7, D=2))
            >>> print(qp.solve(model, 1e-4).retarded_chi("m", 0.5).imag > 0)
            True
        """
        axis, r = self._real_axis, checks.choice("channel", channel, ("d", "m"))
        places = axis.places("q", q)
        return along(axis, partial(axis.retarded_chi, r), omega, places, broadening, with_error)

    @cached_property
    def _real_axis(self) -> RealAxis:
        return self._new_real_axis()

    @abstractmethod
    def _new_real_axis(self) -> RealAxis: ...


def along(
    axis: RealAxis,
    members: Callable[[Cells, int], Values],
    omega: ArrayLike,
    places: ArrayLike,
    broadening: float,
    with_error: bool,
) -> Any:
    """The first member of a function, and how far the others lie from it."""
    distinct, columns = _checked(omega)
    cells = Cells(distinct, checks.number("broadening", broadening, 0))
    wanted, rows = np.unique(places, return_inverse=True)
    rows, columns = np.broadcast_arrays(rows.reshape(np.shape(places)), columns)
    best, spread = [], []
    with one_blas_thread(), counter("real axis: momentum", len(wanted), None) as advance:
        for place in wanted.tolist():
            found = members(cells, place)
            best.append(found[0])
            spread.append(np.abs(found - found[0]).max(axis=0))
            advance()
    values, errors = (np.array(x)[rows, columns][()] for x in (best, spread))
    if with_error:
        return values, errors
    if errors.sum() > _UNCERTAIN * np.abs(values).sum():
        cause = "a smaller tol or a broadening lowers that"
        if axis.misfit > 1:
            cause = (
                f"they miss every causal function by up to {axis.misfit:.0f} times their error, as "
                "noise or an approximation may, so that a smaller tol will not help"
            )
        warnings.warn(
            f"the Matsubara data leave this uncertain by {errors.sum() / np.abs(values).sum():.0%} "
            f"on the real axis, and with_error=True shows where; {cause}",
            RuntimeWarning,
            stacklevel=3,
        )
    return values


def _checked(omega: ArrayLike) -> tuple[Reals, Values]:
    """The distinct ones, and the position of each among them."""
    given = checks.numbers("omega", omega)
    distinct, positions = np.unique(given, return_inverse=True)
    if np.iscomplexobj(given) or not 0 < len(distinct) <= _MOST_FREQUENCIES:
        raise ValueError(
            f"omega must be 1 to {_MOST_FREQUENCIES} real frequencies, got {len(distinct)} of "
            f"type {given.dtype}; broadening gives them an imaginary part"
        )
    return distinct, positions.reshape(given.shape)
