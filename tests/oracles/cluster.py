"""The extended Hubbard model on a few sites: exact diagonalisation, and tabulated solutions."""

import json
from functools import reduce

import numpy as np

import qttparquet as qp
from tests.oracles.lattice import DATA


def ring(size):
    return qp.Lattice({(1,): -1, (-1,): -1}, size)


def tabulated(name):
    """The model, and its Σ, χ and density."""
    content = json.loads((DATA / f"cluster_{name}.json").read_text())
    numbers = content["model"]
    size, dimension = numbers.pop("size"), numbers.pop("dimension")
    lattice = ring(size) if dimension == 1 else qp.SquareLattice(size)
    values = {key: np.array(pairs) @ [1, 1j] for key, pairs in content["values"].items()}
    return qp.HubbardModel(**numbers, lattice=lattice), values


class ExactRing:
    def __init__(self, model):
        (size,), self._model = model.lattice.shape, model
        lowering, sign = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
        modes = [
            reduce(np.kron, [sign] * i + [lowering] + [np.eye(2)] * (2 * size - i - 1))
            for i in range(2 * size)
        ]
        c = np.reshape(modes, (2, size, *modes[0].shape))
        n, hops = (c.swapaxes(2, 3) @ x for x in (c, np.roll(c, 1, axis=1)))
        charge, hops = n.sum(axis=0), hops.sum(axis=0)
        local = model.U * n[0] @ n[1] + model.level * charge - hops - hops.swapaxes(1, 2)
        hamiltonian = (local + model.V * charge @ np.roll(charge, 1, axis=0)).sum(axis=0)
        energies, states = np.linalg.eigh(hamiltonian)
        weights = np.exp(-model.beta * (energies - energies[0]))
        self._weights, self._gaps = weights / weights.sum(), energies - energies[:, None]
        waves = np.exp(-2j * np.pi * np.outer(range(size), range(size)) / size) / np.sqrt(size)
        self._c = np.einsum("kx,sxab->skab", waves, states.T @ c @ states)
        self.energy = self._weights @ energies / size
        self.double_occupancy = self._weights @ np.diag(states.T @ n[0, 0] @ n[1, 0] @ states)

    def sigma(self, n, k):
        z, size = 1j * (2 * n + 1) * np.pi / self._model.beta, self._c.shape[1]
        residues = abs(self._c[0, k]) ** 2 * np.add.outer(self._weights, self._weights)
        band = self._model.level - 2 * np.cos(2 * np.pi * k / size)
        return z - band - 1 / (residues / (z - self._gaps)).sum()

    def susceptibility(self, r, form_factor, m, q):
        (up, down), size, beta = self._c, self._c.shape[1], self._model.beta
        k = np.arange(size)
        f = sum(x * np.exp(2j * np.pi * (k + q / 2) * b / size) for (b,), x in form_factor.items())
        if r in "st":
            terms = down[(-k - q) % size] @ up
        else:
            of_up, of_down = (x.conj().swapaxes(1, 2) @ x[(k + q) % size] for x in (up, down))
            terms = (of_up + (1 if r == "d" else -1) * of_down) / np.sqrt(2)
        operator = np.tensordot(f, terms, 1) / np.sqrt(size)
        operator -= self._weights @ operator.diagonal() * np.eye(len(operator))
        poles = self._gaps - 2j * np.pi * m / beta
        is_zero, weights = abs(poles) < 1e-9, self._weights[:, None]
        kernel = np.where(is_zero, beta * weights, (weights - weights.T) / (poles + is_zero))
        return (abs(operator) ** 2 * kernel).sum()
