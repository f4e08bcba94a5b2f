"""An impurity with a few bath levels, by exact diagonalisation in the whole Fock space."""

from functools import reduce

import numpy as np


class Diagonalised:
    def __init__(self, U, beta, level, energies=(), hoppings=()):
        self._beta, self._level, self._bath = (
            beta,
            level,
            list(zip(energies, hoppings, strict=True)),
        )
        modes = 2 * (1 + len(energies))
        lowering, sign = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
        c = [
            reduce(np.kron, [sign] * i + [lowering] + [np.eye(2)] * (modes - i - 1))
            for i in range(modes)
        ]
        n = [mode.T @ mode for mode in c]
        hamiltonian = U * n[0] @ n[1] + level * (n[0] + n[1])
        for i in range(2, modes):
            energy, hopping = self._bath[i // 2 - 1]
            hamiltonian = (
                hamiltonian + energy * n[i] + hopping * (c[i].T @ c[i % 2] + c[i % 2].T @ c[i])
            )
        self._energies, states = np.linalg.eigh(hamiltonian)
        weights = np.exp(-beta * (self._energies - self._energies[0]))
        self._weights = weights / weights.sum()
        self._lowering = states.T @ c[0] @ states
        self.density, self.double_occupancy = (
            self._weights @ np.diag(states.T @ operator @ states)
            for operator in (n[0] + n[1], n[0] @ n[1])
        )
        self._moment = states.T @ (n[0] - n[1]) @ states

    def static_chi_m(self):
        """½ ∫ dτ ⟨M(τ) M⟩ with M = n↑ - n↓"""
        gaps = np.abs(np.subtract.outer(self._energies, self._energies)).clip(min=1e-12)
        kernel = (
            np.maximum.outer(self._weights, self._weights) * -np.expm1(-self._beta * gaps) / gaps
        )
        return (self._moment**2 * kernel).sum() / 2

    def sigma(self, n):
        z = 1j * (2 * np.asarray(n) + 1) * np.pi / self._beta
        residues = self._lowering**2 * np.add.outer(self._weights, self._weights)
        poles = -np.subtract.outer(self._energies, self._energies)
        green = (residues / (z[:, None, None] - poles)).sum(axis=(1, 2))
        return z - self._level - sum(v**2 / (z - e) for e, v in self._bath) - 1 / green
