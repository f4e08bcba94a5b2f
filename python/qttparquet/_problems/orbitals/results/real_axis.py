"""Matrices of orbitals on the real axis.

For any vector v, v†Σv is causal and is continued as the Σ of one orbital. The eigenvectors of the
damping at the lowest frequency give the diagonal, and their sums give what is left beside it.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._dyson.free_electrons import FreeImpurity, FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._models.orbitals import matrix_bath_of
from qttparquet._results.real_axis.axis import AVERAGE, RealAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.progress import counter
from qttparquet._support.types import Integers, Reals, Values

_SAME_DIGITS = 9
"""Two functions that share these are continued once."""


class MatrixAxis(RealAxis):
    """A place is a position in the flat zone."""

    propagator: MatrixPropagator

    def __init__(
        self,
        propagator: MatrixPropagator,
        mean_field: MatrixPropagator,
        chi: Callable[[str, Integers, int], Values],
        error: float,
        trusted: int,
    ) -> None:
        """`chi` is that of the whole charge or spin, at a place."""
        super().__init__(
            propagator, propagator.sigma, lambda r, m: chi(r, m, AVERAGE), error, trusted
        )
        self._mean_field, self._chi_at, self._free = mean_field, chi, propagator.free
        self._dynamic = propagator.sigma_of_momenta(self._n)

    def places(self, name: str, momentum: object) -> Integers:
        if momentum is None or not isinstance(self._free, FreeLattice):
            return super().places(name, momentum)
        stars = self._free.stars
        return stars.flat(
            np.array(np.broadcast_arrays(*checked_momentum(name, momentum, stars.shape)))
        )

    def retarded_sigma(self, cells: Cells, k: int = AVERAGE) -> Values:
        """With the axes (member, ω, a, b)."""
        electrons = self.propagator
        if k == AVERAGE:
            dynamic = electrons.sigma(self._n) - electrons.static
        else:
            assert isinstance(self._free, FreeLattice)
            moved = self._free.stars.at(np.moveaxis(self._dynamic, 0, -1), np.array([k]))
            dynamic = np.moveaxis(moved[0], -1, 0)
        return electrons.static + self._matrix(dynamic, cells.z)

    def chi(self, r: str, z: Values, q: int = AVERAGE) -> Values:
        return self._continued((r, q), lambda m: self._chi_at(r, m, q), z, is_chi=True)

    def static_chi(self, r: str, q: int = AVERAGE) -> float:
        return float(self._chi_at(r, np.zeros(1, np.int64), q)[0])

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        """With the axes (member, ω, a)."""
        free = self._free
        if not isinstance(free, FreeLattice):
            return self._of_star(cells, 0, np.eye(free.count)[np.newaxis])
        stars = free.stars
        if k != AVERAGE:
            return self._of_star(cells, stars.labels[k], stars.reaching(k).rotation[np.newaxis])
        rotations, total = np.array([x.rotation for x in stars.operations]), 0
        with counter("real axis: momentum", len(stars), None) as advance:
            for star, weight in enumerate(stars.weights):
                total = total + weight * self._of_star(cells, star, rotations)
                advance()
        return np.asarray(total)

    def _of_star(self, cells: Cells, star: int, rotations: Reals) -> Reals:
        """The mean over its images under these rotations."""
        free, electrons, count = self._free, self.propagator, self._free.count
        static = free.energies[star] + electrons.levels + electrons.static
        shares = np.einsum("gab,gac->bca", rotations, rotations) / len(rotations)

        def diagonal(z: Values) -> Values:
            dynamic = self._dynamic[:, star]
            delta = matrix_bath_of(free.model).retarded(z) if isinstance(free, FreeImpurity) else 0
            if delta is None:  # a table, which is continued with Σ
                dynamic, delta = dynamic + free.delta(self._n), 0
            inverse = (
                np.multiply.outer(z, np.eye(count)) - static - delta - self._matrix(dynamic, z)
            )
            return np.tensordot(np.linalg.inv(inverse), shares).swapaxes(1, 2).reshape(-1, len(z))

        values = cells.values(diagonal).reshape(-1, count, len(cells.omega))
        return np.asarray(-values.imag.clip(max=0).swapaxes(1, 2) / np.pi)

    def _matrix(self, values: Values, z: Values) -> Values:
        """From the Matsubara data of a function that falls off, with the axes (member, z, a, b)."""
        count, largest = len(values[0]), np.abs(values).max()
        basis = np.linalg.eigh((values[0] - values[0].conj().T) / 2j)[1]
        data, least = basis.conj().T @ values @ basis, max(self._error, 0.1**_SAME_DIGITS) * largest

        def continued(v: Values) -> Values:
            seen = data @ v @ v.conj()
            seen = seen * (np.abs(seen).max() > 0.1**_SAME_DIGITS * largest)
            key = largest, ((seen / (largest or 1)).round(_SAME_DIGITS) + 0j).tobytes()
            return self._continued(key, lambda _: seen, z)

        one = np.eye(count)
        entries = {(a, a): continued(one[a]) for a in range(count)}
        for a, b in combinations(range(count), 2):
            if np.abs(data[:, [a, b], [b, a]]).max() > least:
                both = entries[a, a] + entries[b, b]
                even, odd = ((continued(one[a] + x * one[b]) - both) / 2 / x for x in (1, 1j))
                entries[a, b], entries[b, a] = even + odd, even - odd
        found = np.zeros((max(map(len, entries.values())), len(z), count, count), complex)
        for (a, b), x in entries.items():
            found[..., a, b] = x
        if len(entries) > count:  # the sums may have left a little damping of the wrong sign
            rates, modes = np.linalg.eigh((found - found.conj().swapaxes(2, 3)) / 2j)
            found -= (
                1j * modes * rates.clip(min=0)[..., np.newaxis, :] @ modes.conj().swapaxes(2, 3)
            )
        return np.asarray(basis @ found @ basis.conj().T)

    def _free_green(self, n: Integers) -> Values:
        return np.asarray(np.trace(self._mean_field.green(n), axis1=1, axis2=2) / self._free.count)
