"""The current's response and the conductivity of a lattice."""

from abc import abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._models.model import shape_of
from qttparquet._results.current import Current
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.real_axis.functions import along
from qttparquet._results.solution import Solution
from qttparquet._support import checks
from qttparquet._support.types import Reals
from qttparquet._support.workers import one_blas_thread


class Transport(Solution):
    @one_blas_thread()
    def current_response(self, m: ArrayLike, direction: ArrayLike | None = None) -> Any:
        """∫ exp(iωτ) ⟨j(τ) j⟩ dτ of the uniform current, for each cell and with both spins.

        It has the corrections of the vertex at their true momenta, which take about as long as
        `pairing` for each m. With several orbitals, their `positions` give the current in a cell.

        Args:
            m: The indices of ω = 2mπ/β.
            direction: Of the current, as a Cartesian vector; by default x.

        Returns:
            A number, or an array.

        Raises:
            ValueError: If the direction is zero, or has another number of axes.
            IndexError: If an index is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(4)))
            >>> abs(solution.current_response([0, 1])).round(2).tolist()  # it is conserved
            [1.07, 0.0]
        """
        return self._evaluate(self._current(direction), m=m)

    def conductivity(
        self, omega: ArrayLike, direction: ArrayLike | None = None, *, with_error: bool = False
    ) -> Any:
        """The real part of the optical conductivity, with the corrections of the vertex.

        It is Im Λ(ω)/ω of the continued `current_response` Λ, with e = ħ = 1 and the lengths of the
        lattice's `vectors`. That hardly resolves a Drude peak that is narrower than T. For DMFT in
        one band it is the `bubble_conductivity`, which has no corrections.

        Args:
            omega: Real frequencies.
            direction: Of the current, as a Cartesian vector; by default x.
            with_error: As for `spectrum`.

        Returns:
            A number or an array; with its uncertainty, a pair of them.

        Raises:
            ValueError: If the direction is zero, or has another number of axes.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(solution.conductivity([0, 3], with_error=True)[0].argmax())
            0
        """
        return self._conductivity(omega, direction, with_error)

    def _conductivity(self, omega: ArrayLike, direction: ArrayLike | None, with_error: bool) -> Any:
        axis, current = self._real_axis, self._current(direction)
        members = partial(axis.absorption, current, current)
        return along(axis, lambda cells, _: members(cells), omega, AVERAGE, 0, with_error)

    def _unit_vector(self, direction: ArrayLike | None) -> Reals:
        first = np.eye(len(shape_of(self.model)))[0]
        vector = first if direction is None else checks.numbers("direction", direction)
        if vector.shape != first.shape or np.iscomplexobj(vector) or not vector.any():
            raise ValueError(f"direction must be a real vector of {len(first)}, got {direction!r}")
        return np.asarray(vector / np.linalg.norm(vector))

    def _current(self, direction: ArrayLike | None) -> Current[Any]:
        unit = self._unit_vector(direction)
        return self._currents.setdefault(unit.tobytes(), self._new_current(unit))

    @cached_property
    def _currents(self) -> dict[bytes, Current[Any]]:
        return {}

    @abstractmethod
    def _new_current(self, direction: Reals) -> Current[Any]: ...
