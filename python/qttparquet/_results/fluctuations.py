"""What scattering and magnetic resonance see of a lattice's χ(q, ω)."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.panels import FAR, falling_off
from qttparquet._models.model import shape_of
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.real_axis.functions import along
from qttparquet._results.solution import Solution
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals


class Fluctuations(Solution):
    def structure_factor(self, channel: str, q: tuple[ArrayLike, ...]) -> Any:
        """The equal-time correlation S(q) = (1/β) Σ_ω χ(q, ω) of the whole charge or spin.

        It has the norm of `chi`: ⟨δn δn⟩ is twice that of "d", and ⟨S_z S_z⟩ half of that of "m".

        Args:
            channel: "d" or "m".
            q: The momentum.

        Returns:
            A number, or an array.

        Raises:
            ValueError: If the channel is unknown.
            IndexError: If a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(4)))
            >>> print(f"{solution.structure_factor('m', (2, 2)):.2f}")
            0.40
        """
        r, rule = checks.choice("channel", channel, ("d", "m")), falling_off(0, FAR)
        m, which = np.unique(rule.nodes.clip(max=self._last_plane), return_inverse=True)
        fall = (self._last_plane / rule.nodes.clip(min=self._last_plane)) ** 2
        weights = np.bincount(which, rule.weights * np.where(rule.nodes, 2, 1) * fall) / self._beta
        m = m.reshape(-1, *[1] * max(map(np.ndim, q), default=0))
        return np.tensordot(weights, self._chi_of_cell(r, m, q), 1)[()]

    def nmr_rate(
        self, hyperfine: Mapping[tuple[int, ...], float] | None = None, *, with_error: bool = False
    ) -> Any:
        """The relaxation rate 1/(T₁T) = ⟨|A(q)|² Im χ_m(q, ω)/ω⟩ at ω → 0, averaged over the zone.

        χ has the norm of `chi`, and the nucleus's factors are left out. It is continued from
        Matsubara frequencies, which hardly see a peak that is narrower than T.

        Args:
            hyperfine: The couplings A_R to the spins of the cells R, so that A(q) is
                Σ A_R exp(iqR). By default it is 1 for one cell.
            with_error: As for `spectrum`.

        Returns:
            A number; with its uncertainty, a pair of them.

        Raises:
            ValueError: If an R has another number of axes than the lattice.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(2, 2, qp.SquareLattice(12)), 1e-2)
            >>> oxygen, _ = solution.nmr_rate({(0, 0): 0.5, (1, 0): 0.5}, with_error=True)
            >>> print(oxygen < solution.nmr_rate(with_error=True)[0])
            True
        """
        shape, axis = shape_of(self.model), self._real_axis
        couplings = np.zeros(shape)
        for R, A in ({(0,) * len(shape): 1} if hyperfine is None else hyperfine).items():
            if np.shape(R) != (len(shape),):
                raise ValueError(f"hyperfine needs vectors of {len(shape)} integers, got {R!r}")
            at = [checks.integer("each R", x, -(2**20), 2**20) for x in R]
            couplings[*np.mod(at, shape)] += checks.number("each coupling", A)
        weights = np.abs(np.fft.fftn(couplings)) ** 2 / couplings.size

        def chi(m: Integers) -> Reals:
            if np.count_nonzero(couplings) == 1:
                return np.asarray(weights.sum() * self._chi_of_cell("m", m, None))
            zone = tuple(np.indices(shape))
            return np.array([np.vdot(weights, self._chi_of_cell("m", x, zone)) for x in m])

        key = "hyperfine", couplings.tobytes()
        return along(axis, lambda x, _: axis.absorption(key, chi, x), 0, AVERAGE, 0, with_error)

    @property
    @abstractmethod
    def _last_plane(self) -> int:
        """The m at which the ladders end, and beyond which χ falls as 1/ω²."""

    @abstractmethod
    def _chi_of_cell(self, r: str, m: Integers, q: tuple[ArrayLike, ...] | None) -> Reals:
        """That of the whole charge or spin; without q, that of one cell."""
