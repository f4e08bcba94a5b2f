"""What `diagonalize` and `dmft` return."""

import os
from pathlib import Path

import numpy as np

from qttparquet._exact.base import Exact
from qttparquet._exact.dmft.real_axis import LocalAxis
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._exact.real_axis import ExactAxis
from qttparquet._models.orbitals import Orbital
from qttparquet._parquet.vertices import Vertices
from qttparquet._results import storage
from qttparquet._results.real_axis.axis import RealAxis
from qttparquet._results.result import SAVED_FREQUENCIES, Result, first_values
from qttparquet._support.hdf5 import create_hdf5, put
from qttparquet._support.types import Integers, Values

AIM_OF_DMFT = 1e-3
"""For Σ, in units of U."""


class OfImpurity(Result):
    """A result whose χ and vertices are those of a diagonalised impurity."""

    _impurity: Exact

    @property
    def density(self) -> float:
        """The number of electrons, of both spins. DMFT meets a given one within its error."""
        model = self._impurity.origin and self._impurity.origin.model
        return (model and model.density) or super().density

    @property
    def double_occupancy(self) -> float:
        """⟨n↑ n↓⟩"""
        return float(self._impurity.double_occupancy)

    def _summed_double_occupancy(self) -> float:
        return float(self._impurity.double_occupancy)

    def _new_real_axis(self) -> RealAxis:
        assert isinstance(self._impurity, ExactImpurity)
        origin = self._impurity.origin
        if origin and origin.model:
            return LocalAxis(origin.model, self._impurity)
        return ExactAxis(self._impurity)

    def _is_finished(self) -> bool:
        return True

    def _trusted(self) -> int:
        return self._propagator.box.trusted

    def _domain(self) -> tuple[int, str]:
        return self._propagator.box.half, self._propagator.box.name

    def _chi(self, channel: str, m: Integers) -> Values:
        return self._impurity.chi(channel, m)

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._impurity.full(channel, np.array([n, n2, m]))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._impurity.gamma(channel, np.array([n, n2, m]))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._impurity.reducible(channel, np.array([n, n2, m]))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._impurity.irreducible(channel, np.array([n, n2, m]))


class Diagonalized(OfImpurity):
    """The exact Σ, G, χ and vertices of an impurity. `diagonalize` and `dmft` make it.

    It has the accessors of a `Solution`, at any index. F is worked out where it is asked for. Γ, Φ
    and Λ invert the Bethe-Salpeter equation at each ω, which takes longer, and leaves about 1e-6
    away from their divergences. On the real axis it has the poles of its Hamiltonian; but after
    `dmft` it has the continued Σ and the spectrum of the lattice.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.diagonalize(qp.HubbardAtom(U=1, beta=1))
        >>> print(f"{atom.F['m'](0, -1, 0):.4f} {atom.model.exact.F['m'](0, -1, 0):.4f}")
        -1.0762 -1.0762
    """

    def __init__(self, impurity: Exact) -> None:
        super().__init__(
            impurity.corrected or impurity.propagator, Vertices(impurity.propagator.box, {}, {}), {}
        )
        self._impurity = impurity

    @property
    def model(self) -> Orbital:
        """The impurity; after `dmft`, with the level and the `DiscreteBath` that it found."""
        return self._impurity.model

    @property
    def U(self) -> float:
        """The interaction; of several orbitals, its largest entry."""
        return self._U

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self._beta

    @property
    def level(self) -> float:
        """The level of the model, or the one that was found for its density."""
        return self._propagator.level

    @property
    def error_estimate(self) -> float:
        """Of Σ in units of U. After `dmft` it covers the bath and the cycles.

        Otherwise it is the truncation alone, and also holds for χ and F over their largest values.
        """
        return self._impurity.error_estimate

    @property
    def thermal_states(self) -> int:
        """The number of eigenstates whose weight it keeps."""
        return max(x.states for x in self._impurity.spectra)

    @property
    def bath_sites(self) -> int:
        """The number of levels of its bath, for each orbital."""
        return self._impurity.bath_sites

    @property
    def window(self) -> int:
        """A modest number of frequencies for grids. All indices are equally accurate."""
        return self._propagator.box.window

    @property
    def misfit(self) -> float | None:
        """After `dmft`, the largest error of the bath's Δ over the largest Δ; else None."""
        return self._impurity.misfit

    @property
    def iterations(self) -> int:
        """The cycles that `dmft` took; else zero."""
        return self._impurity.origin.iterations if self._impurity.origin else 0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `dmft` warned of."""
        if not (origin := self._impurity.origin) or origin.bath_error <= AIM_OF_DMFT:
            return ()
        return (
            f"with bath_sites = {self.bath_sites}, the bath misses the Δ of DMFT by "
            f"{origin.misfit:.1%}, which leaves {origin.bath_error:.0e} U in Σ; more sites are "
            "needed at this temperature",
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 file for `load`, which holds the model, and Σ, G and χ as plain arrays.

        Args:
            path: The name of the file. An earlier one is replaced only by a whole new one.

        Raises:
            OSError: If it cannot be written.

        Example:
            >>> import qttparquet as qp
            >>> qp.diagonalize(qp.HubbardAtom(U=1, beta=1)).save("exact.h5")
            >>> qp.load("exact.h5").model
            HubbardAtom(U=1.0, beta=1.0)
        """
        numbers = {
            x: getattr(self, x) for x in ("level", "density", "double_occupancy", "error_estimate")
        }
        with create_hdf5(Path(path)) as file:
            storage.mark(file)
            self._impurity.write(file)
            put(file.create_group("results"), **numbers, **first_values(self, SAVED_FREQUENCIES))

    def __repr__(self) -> str:
        misfit = "" if self.misfit is None else f", misfit {self.misfit:.1e}"
        return f"<Diagonalized {self.model!r}: density {self.density:.6g}{misfit}>"


def impurity_of(result: Diagonalized) -> Exact:
    return result._impurity  # noqa: SLF001
