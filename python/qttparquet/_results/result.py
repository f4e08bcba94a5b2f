"""What a solution and a measured vertex both hold: G, Σ, χ, Φ and Λ."""

from abc import abstractmethod
from typing import Any

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._parquet import observables
from qttparquet._parquet.correlators import Correlators
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.vertices import Vertices
from qttparquet._results.real_axis.axis import RealAxis
from qttparquet._results.real_axis.functions import OnRealAxis
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Entries, Integers, Values

NO_CHI = "this is a checkpoint, and χ is computed only at the end of a run"
SAVED_FREQUENCIES = 256
"""Of Σ, G and χ as plain arrays: enough for any plot, and small beside the vertices."""


class Result(Correlators, OnRealAxis):
    def __init__(
        self, propagator: Propagator, vertices: Vertices, chi_in_box: Susceptibilities
    ) -> None:
        self._U, self._beta = propagator.U, propagator.beta
        self._propagator = propagator
        self._vertices = vertices
        self._chi_in_box = chi_in_box

    @property
    @abstractmethod
    def window(self) -> int: ...

    @property
    def density(self) -> float:
        """The number of electrons on the orbital, of both spins."""
        return self._propagator.density

    @property
    def occupation(self) -> Any:
        """The number of electrons of one spin, which is half of the `density`."""
        return self.density / 2

    @property
    def double_occupancy(self) -> float:
        """⟨n↑ n↓⟩ = n²/4 + (1/βU) Σ_ν (Σ - Un/2) G, after Galitskii and Migdal."""
        return self._summed_double_occupancy()

    def _summed_double_occupancy(self) -> float:
        """As the sum gives it, which may be beyond its bounds."""
        return observables.double_occupancy(self._propagator)

    def __getstate__(self) -> Entries:
        """Without what it works out again when it is asked."""
        return {
            name: x
            for name, x in vars(self).items()
            if name not in ("_real_axis", "_response", "_currents")
        }

    def _new_real_axis(self) -> RealAxis:
        raise NotImplementedError

    def _is_finished(self) -> bool:
        return bool(self._chi_in_box)

    def _trusted(self) -> int:
        """Up to this index, values are as accurate as in the window."""
        return self.window

    def _sigma(self, n: Integers) -> Values:
        return self._propagator.sigma(n)

    def _green(self, n: Integers) -> Values:
        return self._propagator.green(n)

    def _chi(self, channel: str, m: Integers) -> Values:
        if not self._chi_in_box:
            raise ValueError(NO_CHI)
        return np.asarray(
            (self._chi_in_box[channel](m[np.newaxis]) + self._propagator.bubble_beyond_box(m)).real
        )

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.full(channel, np.array([n, n2, m]))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.gamma(channel, np.array([n, n2, m]))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.reducible[channel](np.array([n, n2, m]))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.irreducible[channel](np.array([n, n2, m]))


def propagator_of(result: Result) -> Propagator:
    return result._propagator  # noqa: SLF001


def vertices_of(result: Result) -> Vertices:
    return result._vertices  # noqa: SLF001


def is_finished(result: Result) -> bool:
    """As opposed to a checkpoint, which has no χ."""
    return result._is_finished()  # noqa: SLF001


def first_values(result: Result, count: int, *momenta: object) -> dict[str, Values]:
    """A lattice takes one further argument, which broadcasts with the frequencies."""
    n, beta = np.arange(count), propagator_of(result).beta
    return {
        "n": n,
        "nu": fermionic(n, beta),
        "sigma": result.sigma(n, *momenta),
        "green": result.green(n, *momenta),
        "omega": bosonic(n, beta),
        **{f"chi_{r}": chi(n, *momenta) for r, chi in result.chi.items()},
    }


def trusted_frequencies(result: Result) -> int:
    """The positive ones of the window; but at least the four that the smallest box has."""
    return max(result._trusted(), 4)  # noqa: SLF001
