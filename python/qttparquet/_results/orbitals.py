"""What every result with several orbitals has."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.matsubara import fermionic
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.propagator import Propagator
from qttparquet._results.result import Result
from qttparquet._support import checks
from qttparquet._support.types import Reals, Values


class OfOrbitals(Result):
    @property
    def occupation(self) -> Reals:
        """The matrix ⟨c†_a c_b⟩ of one spin, within a cell."""
        return np.array(self._propagator.occupation)

    @property
    def density(self) -> float:
        """The number of electrons in all orbitals of a cell, of both spins."""
        return self._propagator.density

    @property
    def quasiparticle_weight(self) -> Any:
        """Z = 1/(1 - Im Σ[a, a](iν₀)/ν₀) for each orbital, from the local Σ."""
        return quasiparticle_weights(self._propagator)

    def susceptibility(
        self, channel: str, operator: ArrayLike | None = None, m: ArrayLike = 0
    ) -> Any:
        """The χ of Σ O[a, b] (c†_a↑ c_b↑ ± c†_a↓ c_b↓) and its adjoint, with the norm of `chi`.

        Args:
            channel: "d" for the plus, or "m" for the minus.
            operator: The matrix O, or its diagonal. By default 1, for the whole charge or spin.
            m: The indices of ω = 2mπ/β.

        Returns:
            Its real part, which is even in ω.

        Raises:
            ValueError: If the channel is unknown, or the operator has another shape.

        Example:
            >>> import qttparquet as qp
            >>> atom = qp.solve(qp.HubbardAtom(U=0, beta=2, level=[0, 0]))
            >>> print(f"{atom.susceptibility('d', operator=[1, -1]):.3f}")  # 2 β/4
            1.000
        """
        O = self._operator(operator)  # noqa: E741
        chi = self.chi[checks.choice("channel", channel, UP_DOWN)](m)
        return np.einsum("ab,...abcd,cd->...", O, chi, O.conj()).real[()]

    def eigenvalues(self, r: str, m: int = 0, count: int = 3) -> NoReturn:
        """Not for several orbitals, which have `instabilities`.

        Args:
            r: The channel.
            m: The index of ω.
            count: How many.

        Returns:
            Nothing.

        Raises:
            ValueError: Always.

        Example:
            >>> import qttparquet as qp
            >>> qp.solve(qp.HubbardAtom(U=0, beta=2, level=[0, 0])).instabilities()
            []
        """
        raise ValueError("eigenvalues is for one orbital; several have instabilities")

    def _operator(self, given: ArrayLike | None) -> Values:
        count = len(self.occupation)
        matrix = checks.numbers("operator", np.ones(count) if given is None else given)
        if matrix.shape not in ((count,), (count, count)):
            raise ValueError(
                f"operator must be a matrix of {count} orbitals or its diagonal, got the shape "
                f"{matrix.shape}"
            )
        return matrix if matrix.ndim == 2 else np.diag(matrix)


def quasiparticle_weights(electrons: Propagator) -> Reals:
    lowest = np.zeros(1, np.int64)
    return np.asarray(
        1 / (1 - electrons.sigma(lowest)[0].diagonal().imag / fermionic(0, electrons.beta))
    )
