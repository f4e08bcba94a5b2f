"""An impurity with a few bath levels, by exact diagonalisation in the whole Fock space."""

from functools import reduce
from itertools import permutations

import numpy as np


def _annihilators(modes):
    lowering, sign = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    return [
        reduce(np.kron, [sign] * i + [lowering] + [np.eye(2)] * (modes - i - 1))
        for i in range(modes)
    ]


class Diagonalised:
    def __init__(self, U, beta, level, energies=(), hoppings=()):
        self._beta, self._level, self._bath = (
            beta,
            level,
            list(zip(energies, hoppings, strict=True)),
        )
        c = _annihilators(2 * (1 + len(energies)))
        n = [mode.T @ mode for mode in c]
        hamiltonian = U * n[0] @ n[1] + level * (n[0] + n[1])
        for i in range(2, len(c)):
            energy, hopping = self._bath[i // 2 - 1]
            hamiltonian = (
                hamiltonian + energy * n[i] + hopping * (c[i].T @ c[i % 2] + c[i % 2].T @ c[i])
            )
        self._energies, states = np.linalg.eigh(hamiltonian)
        weights = np.exp(-beta * (self._energies - self._energies[0]))
        self._weights = weights / weights.sum()
        self._lowering, self._lowering_down = (states.T @ c[i] @ states for i in (0, 1))
        self.density, self.double_occupancy = (
            self._weights @ np.diag(states.T @ operator @ states)
            for operator in (n[0] + n[1], n[0] @ n[1])
        )
        self._charge = states.T @ (n[0] + n[1]) @ states - self.density * np.eye(len(states))
        self._moment = states.T @ (n[0] - n[1]) @ states

    def static_chi_m(self):
        """½ ∫ dτ ⟨M(τ) M⟩ with M = n↑ - n↓"""
        return self._static(self._moment)

    def static_chi_d(self):
        return self._static(self._charge)

    def _static(self, operator):
        gaps = np.abs(np.subtract.outer(self._energies, self._energies)).clip(min=1e-12)
        kernel = (
            np.maximum.outer(self._weights, self._weights) * -np.expm1(-self._beta * gaps) / gaps
        )
        return (operator**2 * kernel).sum() / 2

    def green(self, n):
        z = self._z(n)
        residues = self._lowering**2 * np.add.outer(self._weights, self._weights)
        poles = -np.subtract.outer(self._energies, self._energies)
        return (residues / (z[:, None, None] - poles)).sum(axis=(1, 2))

    def sigma(self, n):
        z = self._z(n)
        return z - self._level - sum(v**2 / (z - e) for e, v in self._bath) - 1 / self.green(n)

    def two_particle(self, n, n2, m):
        """G2↑↑ and G2↑↓, the transforms of ⟨T c† c c† c⟩."""
        up, frequencies = self._lowering, (-self._z(n), self._z(n + m), -self._z(n2 + m))
        return np.array(
            [
                sum(
                    round(np.linalg.det(np.eye(3)[[*order]]))
                    * self._ordered(
                        [*((up.T, up, other.T)[i] for i in order), other],
                        [frequencies[i] for i in order],
                    )
                    for order in permutations(range(3))
                )
                for other in (up, self._lowering_down)
            ]
        )

    def _ordered(self, operators, z):
        """An integral over ordered times is a divided difference of exp(βx)."""
        products, total = np.einsum("ij,jk,kl,li->ijkl", *operators), 0
        shifts = 0, z[0], z[0] + z[1], z[0] + z[1] + z[2]
        for states in np.argwhere(abs(products) > 1e-14):
            x0, x1, x2, x3 = (s - e for s, e in zip(shifts, self._energies[states], strict=True))
            f0, f1, f2, f3 = self._weights[states] * [1, -1, 1, -1]
            middle = (f2 - f1) / (x2 - x1)
            left = (self._slope(f0, f2, x0 - x2) - middle) / (x0 - x1)
            right = (middle - self._slope(f1, f3, x1 - x3)) / (x2 - x3)
            total = total + products[*states] * (left - right) / (x0 - x3)
        return total

    def _slope(self, first, second, gap):
        is_same = abs(gap) < 1e-9
        return np.where(is_same, self._beta * first, (first - second) / np.where(is_same, 1, gap))

    def _z(self, n):
        return 1j * (2 * np.asarray(n) + 1) * np.pi / self._beta


class SeveralOrbitals(Diagonalised):
    """The first sites of the matrix h have the interaction u[a, b, c, d]."""

    def __init__(self, u, beta, h):
        c = np.array(_annihilators(2 * len(h))).reshape(len(h), 2, 4 ** len(h), -1)
        hamiltonian = np.einsum("ab,aski,bskj->ij", h, c, c, optimize=True)
        for (a, b, i, j), value in np.ndenumerate(u):
            for s, t in np.ndindex(2, 2):
                hamiltonian += value / 2 * c[a, s].T @ c[b, t].T @ c[j, t] @ c[i, s]
        self._beta, self._h, (self._energies, states) = beta, h, np.linalg.eigh(hamiltonian)
        weights = np.exp(-beta * (self._energies - self._energies[0]))
        self._weights, self._c = weights / weights.sum(), states.T @ c[: len(u)] @ states

    def green(self, n):
        gaps = np.subtract.outer(self._energies, self._energies)
        kernel = np.add.outer(self._weights, self._weights) / (self._z(n)[:, None, None] + gaps)
        return np.einsum("nij,aij,bij->nab", kernel, *[self._c[:, 0]] * 2, optimize=True)

    def sigma(self, n):
        orbitals = slice(len(self._c))
        free = np.linalg.inv(self._z(n)[:, None, None] * np.eye(len(self._h)) - self._h)
        return np.linalg.inv(free[:, orbitals, orbitals]) - np.linalg.inv(self.green(n))

    def chi_m(self, m):
        """Of c†_a c_b and c†_d c_c."""
        moments = np.einsum("s,aski,bskj->abij", [1, -1], self._c, self._c, optimize=True)
        gaps = np.subtract.outer(self._energies, self._energies) + 2j * np.pi * m / self._beta
        kernel = self._slope(self._weights[:, None], self._weights, -gaps)
        return np.einsum("abij,cdij,ij->abcd", moments, moments, kernel, optimize=True) / 2

    def up_down(self, n, n2, m):
        """F[p, a, b, c, d], whose legs are c†_a↑, c_b↑, c_c↓ and c†_d↓."""
        up, down = self._c.swapaxes(0, 1)
        frequencies, G = (-self._z(n), self._z(n + m), -self._z(n2 + m)), self.green
        connected = self._beta * np.einsum("p,pab,pcd->pabcd", m == 0, G(n), G(n2))
        for a, b, c, d in np.ndindex(connected.shape[1:]):
            for order in permutations(range(3)):
                legs = [*((up[a].T, up[b], down[d].T)[i] for i in order), down[c]]
                term = self._ordered(legs, [frequencies[i] for i in order])
                connected[:, a, b, c, d] -= round(np.linalg.det(np.eye(3)[[*order]])) * term
        inverses = (np.linalg.inv(G(x)) for x in (n, n + m, n2, n2 + m))
        return np.einsum("pabcd,pae,pbf,pcg,pdh->pefgh", connected, *inverses, optimize=True)
