"""The response of the current with several orbitals."""

from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.orbitals import hermitian

pytestmark = pytest.mark.filterwarnings("ignore:.*nears the size", "ignore:the reference is not")


@pytest.mark.parametrize("method", ["parquet", slow("dual-ladder")])
def test_a_doubled_cell_has_twice_the_response(method):
    model = qp.HubbardModel(2.5, 1, qp.Lattice({(1,): -1, (-1,): -1}, 6), level=-0.7)
    hoppings = hermitian({(1,): np.array([[0, 0], [-1, 0]])}) | {(0,): [[0, -1], [-1, 0]]}
    doubled = replace(model, lattice=qp.Lattice(hoppings, 3, [[2]], positions=[[0], [0.5]]))
    reference = None if method == "parquet" else qp.diagonalize(qp.dmft(model, 3).model)
    one, two = (
        qp.solve(x, 3e-3, method=method, reference=reference).current_response([0, 1])
        for x in (model, doubled)
    )
    assert two == pytest.approx(2 * one, rel=3e-3)


def test_a_polar_chain_against_exact_diagonalisation():
    """Its two orbitals share a site, and the current has a part on that."""
    t, level = np.array([[-0.7, 0.8], [-0.3, 0.4]]), np.array([[-0.6, 0.5], [0.5, 0.1]])
    hoppings, u, beta = hermitian({(1,): t}), qp.Kanamori(0.5, 0.1), 1.5
    lattice = qp.Lattice(hoppings | {(0,): level}, 2, [[1]], positions=[[0], [0.3]])
    found = qp.solve(qp.HubbardModel(u, beta, lattice, level=0), 3e-3).current_response([0, 1])

    lowering, sign = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    modes = [reduce(np.kron, [sign] * i + [lowering] + [np.eye(2)] * (7 - i)) for i in range(8)]
    c, H, J = np.reshape(modes, (2, 2, 2, 256, 256)), 0, 0  # site, spin and orbital
    for ((R,), value), x, s, a, b in product(lattice.hoppings.items(), *[range(2)] * 4):
        term = value[a][b] * c[x, s, a].T @ c[(x + R) % 2, s, b]
        H, J = H + term, J + (R + 0.3 * (b - a)) * term
    for ((a, b, e, d), value), x, s, z in product(np.ndenumerate(u.tensor(2)), *[range(2)] * 3):
        H = H + value / 2 * c[x, s, a].T @ c[x, z, b].T @ c[x, z, d] @ c[x, s, e] if value else H
    energies, states = np.linalg.eigh(H)
    weights = np.exp(-beta * energies) / np.exp(-beta * energies).sum()
    exact = []
    for m in (0, 1):
        gaps = np.subtract.outer(energies, energies) + 2j * np.pi * m / beta
        is_zero = abs(gaps) < 1e-9
        kernel = np.where(
            is_zero, beta * weights, -np.subtract.outer(weights, weights) / (gaps + is_zero)
        )
        exact.append(((states.T @ J @ states) ** 2 * kernel).sum().real / 2)
    assert found == pytest.approx(exact, rel=1e-3)
