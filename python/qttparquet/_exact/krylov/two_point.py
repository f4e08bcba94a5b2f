"""G, Σ and χ from a spectrum, at any frequency, with their orbitals on the last axes."""

from functools import partial

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._exact.krylov.fock import annihilators
from qttparquet._exact.krylov.poles import static_share
from qttparquet._exact.krylov.probes import Probes, of_matrices
from qttparquet._exact.krylov.sector import Functions, Sector, Thermal
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers

_SPIN_SIGNS = {"d": 1, "m": -1}
"""Of the term of spin ↓ beside that of spin ↑, in the operator of a channel."""
_NEGLIGIBLE = 1e-14
"""The weight of a pole on the real axis."""
_AT_ONCE = 4
"""Thermal states, at least. Their two vectors each fill a bundle of the compiled product."""


class TwoPoint:
    def __init__(self, spectrum: Spectrum, workers: Workers) -> None:
        self.spectrum, self._c = spectrum, annihilators(spectrum.space.orbitals)
        self._pairs = self._c.swapaxes(-1, -2)[:, :, np.newaxis] @ self._c[:, np.newaxis]
        """c†_a c_b of each spin"""
        count, (up, down) = spectrum.space.orbitals, self._pairs
        both = up[:, :, np.newaxis, np.newaxis] @ down
        means = spectrum.mean(np.vstack([*up, both.reshape(-1, *up.shape[2:])]), workers)
        self.occupation = means[: count**2].reshape(count, count)
        """⟨c†_a c_b⟩ of one spin"""
        self.opposite_spins = means[count**2 :].reshape(both.shape[:4])
        """⟨c†_a↑ c_b↑ c†_c↓ c_d↓⟩"""
        invariants = spectrum.hamiltonian.invariants
        self._of_orbitals = of_matrices(np.einsum("iabcc->iab", invariants))
        self._of_pairs = of_matrices(invariants.reshape(-1, count**2, count**2))
        self.density = float(2 * self.occupation.trace())
        u = spectrum.hamiltonian.u
        self.hartree: Reals = np.einsum("acbd,cd->ab", 2 * u - u.swapaxes(2, 3), self.occupation)
        """The limit of Σ."""
        self._residues: Reals | None = None
        self._responses: Reals | None = None

    @property
    def has_chi(self) -> bool:
        return self._responses is not None

    def prepare_green(self, workers: Workers) -> None:
        """Does the work that `green` and `sigma` take."""
        if self._residues is None:
            self._residues = self.spectrum.summed("green", self._of_green, workers, _AT_ONCE)

    def prepare_chi(self, workers: Workers) -> None:
        """Does the work that `chi` takes."""
        if self._responses is None:
            self._responses = self.spectrum.summed("chi", self._of_chi, workers, _AT_ONCE)

    def green(self, n: Integers) -> Values:
        return self._functions(n)[..., 0, :, 0, :]

    def sigma(self, n: Integers) -> Values:
        """Less the Hartree term, in the symmetric form of Kugler, Phys. Rev. B 105, 245132.

        With q = [c, H_int] - Σ(∞) c it is ⟨q q†⟩ - ⟨q c†⟩ G⁻¹ ⟨c q†⟩, which keeps its digits in the
        tail, and in which the errors of the three largely cancel.
        """
        (G, right), (left, outer) = np.moveaxis(self._functions(n), (-4, -2), (0, 1))
        return np.asarray(outer - left @ np.linalg.solve(G, right))

    def chi(self, r: str, m: Integers) -> Values:
        """χ[a, b, c, d], of the operators c†_a c_b and c†_d c_c."""
        assert self._responses is not None
        rows = self.spectrum.bosonic.resolvents(bosonic(m + (m == 0), 1))
        is_static = (m == 0)[..., np.newaxis]
        rows = np.concatenate([-rows * ~is_static, is_static], axis=-1)
        own, orbitals = self._responses[[*_SPIN_SIGNS].index(r)], self.spectrum.hamiltonian.u.shape
        forward = np.tensordot(rows, own, (-1, 1)).reshape(*m.shape, *orbitals)
        return np.asarray((forward + np.einsum("...dcba->...abcd", forward).conj()) / 2)

    def poles_of_green(self, orbital: int) -> tuple[Reals, Reals]:
        """Of a diagonal element, with their weights."""
        c = self._c[0, orbital]
        particles, holes = (self._transitions(*x) for x in ((c, 1), (c.T, -1)))
        return np.r_[particles[0], -holes[0]], np.r_[particles[1], holes[1]]

    def poles_of_chi(self, r: str, orbital: int) -> tuple[Reals, Reals]:
        """χ[a, a, a, a](z) = Σ weight [1/(pole - z) + 1/(pole + z)]"""
        gaps, weights = self._transitions(self._operators(r)[orbital, orbital], 0)
        return gaps, weights / 2

    def _transitions(self, operator: Reals, added: int) -> tuple[Reals, Reals]:
        found = []
        self.spectrum.search(Workers())
        for states in self.spectrum.thermal(2 * _AT_ONCE):
            to = states.charges[0] + added, states.charges[1]
            energies, squares = self.spectrum[to].poles(self._rows(states, operator, to)[:, 0])
            weights = squares * states.weights[:, np.newaxis]
            gaps = energies - states.energies[:, np.newaxis]
            found.append(np.array([gaps, weights])[:, weights > _NEGLIGIBLE])
        gaps, weights = np.hstack(found)
        return gaps, weights

    def _operators(self, r: str) -> Reals:
        sign, (up, down) = _SPIN_SIGNS[r], self._pairs
        mean = np.multiply.outer((1 + sign) * self.occupation, np.eye(up.shape[-1]))
        return np.asarray(up + sign * down - mean)

    def _functions(self, n: Integers) -> Values:
        """Of two operators that are each c or q, on the axes (kind, orbital, kind, orbital)."""
        assert self._residues is not None
        rows = self.spectrum.fermionic.resolvents(fermionic(n, 1))
        particles, holes = self._residues
        values = np.tensordot(rows, particles, (-1, 1)) - np.tensordot(rows.conj(), holes, (-1, 1))
        return np.asarray(values.reshape(*n.shape, *[2, len(self.hartree)] * 2))

    def _rows(self, states: Thermal, operators: Reals, to: tuple[int, int]) -> Reals:
        rows = states.vectors[:, np.newaxis]
        return self.spectrum.space.times(rows, operators, states.charges, to)

    def _of_green(self, states: Thermal) -> Reals:
        """The residues for an electron more and for one less."""
        spectrum, c, (up, down), found = self.spectrum, self._c[0], states.charges, []
        H_int = spectrum.hamiltonian.interaction
        both = np.array([c, c @ H_int - H_int @ c - np.tensordot(self.hartree, c, 1)])
        weights = partial(spectrum.fermionic.weights_from, states.energies)
        for to, operators in (((up + 1, down), both), ((up - 1, down), both.swapaxes(-1, -2))):
            rows = self._rows(states, operators, to)
            found.append(_completed(self._of_orbitals, spectrum[to], weights, states, rows))
        return np.array(found)

    def _of_chi(self, states: Thermal) -> Reals:
        """For each channel the residues, and after them the static value."""

        def functions(energies: Reals) -> Reals:
            gaps = energies - states.energies[:, np.newaxis]
            return np.dstack([self.spectrum.bosonic.weights(gaps), static_share(gaps)])

        operators = np.array([*map(self._operators, _SPIN_SIGNS)])
        rows, pairs = self._rows(states, operators, states.charges), self.hartree.size
        both = _completed(self._of_pairs, self.spectrum[states.charges], functions, states, rows)
        return np.array([both[:pairs, :, :pairs], both[pairs:, :, pairs:]])


def _completed(
    probes: Probes, sector: Sector, functions: Functions, states: Thermal, rows: Reals
) -> Reals:
    """`Sector.between` for two families of rows, from the probes of each on the left."""
    few, size = probes.rows[0].shape
    left = probes.rows[0] @ rows.reshape(len(rows), 2, size, sector.block.size)
    seen = sector.between(
        functions, states, left.reshape(len(rows), 2 * few, sector.block.size), rows
    )
    whole = probes.completed(seen.reshape(2, few, -1, 2, size).transpose(1, 4, 0, 2, 3))
    return whole.transpose(2, 0, 3, 4, 1).reshape(2 * size, -1, 2 * size)
