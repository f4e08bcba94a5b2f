"""G, Σ and χ from a spectrum, at any frequency. Energies are times β."""

from functools import cached_property

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._exact.spectrum import DOUBLE, DOWN, UP, Spectrum, Thermal
from qttparquet._support.types import Integers, Reals, Values

_SPIN_SIGNS = {"d": 1, "m": -1}
"""Of n↓ beside n↑, in the operator of a channel."""
_NEGLIGIBLE = 1e-14
"""The weight of a pole on the real axis."""


class TwoPoint:
    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        self.density, self.double_occupancy = 2 * spectrum.mean(UP.T @ UP), spectrum.mean(DOUBLE)

    def sigma(self, n: Integers) -> Values:
        """Less the Hartree term, in the symmetric form of Kugler, Phys. Rev. B 105, 245132.

        With q = U c↑ (n↓ - ⟨n↓⟩) it is ⟨q q†⟩ - ⟨q c†⟩²/G, and so keeps its digits in the tail.
        """
        G, mixed, outer = self._functions(n)
        return np.asarray(outer - mixed**2 / G)

    def green(self, n: Integers) -> Values:
        return np.asarray(self._functions(n)[0])

    def chi(self, r: str, m: Integers) -> Reals:
        static, residues = self._responses[r]
        dynamic = -2 * (self.spectrum.bosonic.resolvents(bosonic(m + (m == 0), 1)) @ residues).real
        return np.where(m == 0, static, dynamic)

    def poles_of_green(self) -> tuple[Reals, Reals]:
        """With their weights."""
        particles, holes = (self._transitions(*x) for x in ((UP, 1), (UP.T, -1)))
        return np.r_[particles[0], -holes[0]], np.r_[particles[1], holes[1]]

    def poles_of_chi(self, r: str) -> tuple[Reals, Reals]:
        """χ(z) = Σ weight [1/(pole - z) + 1/(pole + z)]"""
        gaps, weights = self._transitions(self._operator(r), 0)
        return gaps, weights / 2

    def _transitions(self, operator: Reals, added: int) -> tuple[Reals, Reals]:
        spectrum, found = self.spectrum, []
        for states in spectrum.thermal():
            to = states.charges[0] + added, states.charges[1]
            squares = spectrum.matrix(operator, states.charges, to, states.rows) ** 2
            weights = squares * states.weights[:, np.newaxis]
            found.append(np.array([spectrum.gaps(states, to), weights])[:, weights > _NEGLIGIBLE])
        gaps, weights = np.hstack(found)
        return gaps, weights

    def _operator(self, r: str) -> Reals:
        sign = _SPIN_SIGNS[r]
        mean = (1 + sign) * self.density / 2
        return np.asarray(UP.T @ UP + sign * DOWN.T @ DOWN - mean * np.eye(4))

    def _functions(self, n: Integers) -> Values:
        resolvents = self.spectrum.fermionic.resolvents(fermionic(n, 1)).T
        particles, holes = self._all_residues
        return np.asarray(particles @ resolvents - holes @ resolvents.conj())

    @cached_property
    def _all_residues(self) -> Reals:
        return np.asarray(sum(map(self._residues, self.spectrum.thermal())))

    def _residues(self, states: Thermal) -> Reals:
        """Of ⟨c c†⟩, ⟨q c†⟩ and ⟨q q†⟩, for an electron more and for one less."""
        spectrum, (up, down), found = self.spectrum, states.charges, []
        dressed = spectrum.U * UP @ (DOWN.T @ DOWN - self.density / 2 * np.eye(4))
        for step, operators in ((1, (UP, dressed)), (-1, (UP.T, dressed.T))):
            to = up + step, down
            c, q = (spectrum.matrix(x, states.charges, to, states.rows) for x in operators)
            products = np.array([c * c, q * c, q * q]) * states.weights[:, np.newaxis]
            found.append(
                np.tensordot(products, spectrum.fermionic.weights(spectrum.gaps(states, to)))
            )
        return np.array(found)

    @cached_property
    def _responses(self) -> dict[str, tuple[float, Reals]]:
        """The static χ, and the residues of the others."""
        spectrum = self.spectrum
        static, residues = np.zeros(2), np.zeros((2, len(spectrum.bosonic)))
        operators = [*map(self._operator, _SPIN_SIGNS)]
        for states in spectrum.thermal():
            own, gaps = states.charges, spectrum.gaps(states, states.charges)
            squares = np.array([spectrum.matrix(x, own, own, states.rows) for x in operators]) ** 2
            squares *= states.weights[:, np.newaxis] / 2
            residues += np.tensordot(squares, spectrum.bosonic.weights(gaps))
            # Of the kernel (w_i - w_j)/(E_j - E_i), each state of a pair takes its own share.
            halves = np.abs(gaps / 2).clip(min=np.finfo(float).tiny)
            static += np.tensordot(squares, np.tanh(halves) / halves)
        return dict(zip(_SPIN_SIGNS, zip(static, residues, strict=True), strict=True))
