"""What `diagonalize` and `dmft` return for several orbitals."""

from typing import Any

import numpy as np

from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.orbitals.impurity import ExactOrbitals
from qttparquet._exact.real_axis import spectrum_of_poles
from qttparquet._problems.orbitals.results.real_axis import MatrixAxis
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results.orbitals import OfOrbitals
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.types import Integers, Reals, Values


class OrbitalDiagonalized(OfOrbitals, Diagonalized):
    """The exact Σ, G, χ and F of several orbitals. `diagonalize` and `dmft` make it.

    Their axes are those of an `OrbitalSolution`. After `dmft`, Σ, G, the occupations and spectra
    are the local ones of the lattice, from which the dual correction has removed the misfit of the
    bath. χ, F and the double occupancy are those of its impurities, one on each site.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.diagonalize(qp.HubbardAtom(qp.Kanamori(4, 1), beta=50, level=[-2, -2]))
        >>> print(f"{atom.density:.3f} {atom.susceptibility('m') / 50:.3f}")  # 2 S(S + 1)/3
        2.000 1.333
    """

    _impurity: ExactOrbitals

    @property
    def level(self) -> Any:
        """The matrix of its levels, after any double counting and any shift for its density."""
        return self._impurity.levels.copy()

    @property
    def double_occupancy(self) -> Any:
        """⟨n↑ n↓⟩ of each orbital."""
        is_free = ~self._impurity.components.one_particle.any(axis=(0, 1))
        return self._impurity.double_occupancy + is_free * self.occupation.diagonal() ** 2

    def _new_real_axis(self) -> MatrixAxis:
        def chi(r: str, m: Integers, _: int) -> Values:
            return np.asarray(self.susceptibility(r, None, m))

        impurity, accuracy = self._impurity, (self.error_estimate, self._trusted())
        if isinstance(electrons := impurity.corrected, MatrixPropagator):
            return MatrixAxis(
                electrons, OrbitalSystem(electrons.free.model).hartree, chi, *accuracy
            )
        system = OrbitalSystem(impurity.at_its_levels)
        g, nodes = impurity.propagator, system.local_cones.fine_axis.nodes
        axis = _OfPoles(
            system.with_local_sigma(g.hartree, g.dynamic(nodes)), system.hartree, chi, *accuracy
        )
        axis.impurity = impurity
        return axis


class _OfPoles(MatrixAxis):
    """Its spectrum is exact, and the other functions are continued."""

    impurity: ExactOrbitals

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        functions, beta = self.impurity.sites[0].two_point, self.propagator.beta
        poles = (functions.poles_of_green(a) for a in range(len(functions.hartree)))
        return np.stack([spectrum_of_poles(cells, x / beta, w) for x, w in poles], axis=-1)
