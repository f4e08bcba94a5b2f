"""Models with several orbitals: their tabulated values, and their exact Σ."""

import json
from functools import reduce
from itertools import product

import numpy as np
import scipy.sparse

import qttparquet as qp
from tests.oracles.reference import DATA

XZ_YZ = {
    (1, 0): np.diag([-1, -0.3]),
    (0, 1): np.diag([-0.3, -1]),
    (1, 1): np.array([[0.1, -0.2], [-0.2, 0.1]]),
    (1, -1): np.array([[0.1, 0.2], [0.2, 0.1]]),
}


def hermitian(half):
    """Adds the hoppings at -R."""
    return {tuple(-x for x in R): np.transpose(t) for R, t in half.items()} | half


def rotation(size, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]


def turned(D, values, legs):
    """With the matrix D on each of the last axes."""
    for _ in range(legs):
        values = np.tensordot(values, D, (np.ndim(values) - legs, 1))
    return values


def on_diagonal(*U):
    u = np.zeros((len(U),) * 4)
    u[np.diag_indices(len(U), 4)] = U
    return u


def zone(lattice):
    """Every momentum, the last axis fastest."""
    return tuple(np.indices(lattice.shape).reshape(len(lattice.shape), -1))


def hamiltonian(lattice):
    """H(k) at those."""
    k = np.transpose(zone(lattice)) / lattice.shape
    return sum(
        np.multiply.outer(np.exp(2j * np.pi * k @ R), t) for R, t in lattice.hoppings.items()
    )


def lindhard(lattice, level, beta, m, q):
    """χ[a, b, c, d] of free electrons: c†_a c_b at the origin, and c†_d c_c at R with exp(-iqR)."""
    energies, states = np.linalg.eigh(hamiltonian(lattice) + level)
    at = np.ravel_multi_index(
        np.add(zone(lattice), np.reshape(q, (-1, 1))), lattice.shape, mode="wrap"
    )
    f, gaps = (
        1 / (np.exp(beta * energies) + 1),
        energies[at, np.newaxis] - energies[..., np.newaxis],
    )
    z = gaps - 2j * np.pi * m / beta
    is_zero = abs(z) < 1e-9
    terms = (f[..., np.newaxis] - f[at, np.newaxis]) / np.where(is_zero, 1, z)
    terms = np.where(is_zero, (beta * f * (1 - f))[..., np.newaxis], terms)
    # At R, c†_d c_c takes an electron from -k to -k - q.
    first, second = states.conj(), states[at].conj()
    factors = first.conj(), second, first, second.conj()
    return np.einsum("kai,kbj,kci,kdj,kij->abcd", *factors, terms) / len(f)


class Table:
    """Infinite-box values of an independent dense solver."""

    def __init__(self, name, method=None):
        """With a dual method, it is the one table that has a `reference`."""
        content = json.loads(
            (DATA / (f"{name}.json" if method else f"orbitals_{name}.json")).read_text()
        )
        model, self._points = content["model"], np.transpose(content.get("points"))
        content = content["ladder"] if method == "dual-ladder" else content
        if own := model.get("reference"):
            bath = qp.DiscreteBath(own["energies"], own["hoppings"])
            self.reference = qp.AndersonImpurity(model["u"], model["beta"], bath, own["level"])
        self._values = {key: np.array(x) @ [1, 1j] for key, x in content["values"].items()}
        self._spread = content["extrapolation_spread"]
        if "bath" in model:
            kind, around = qp.AndersonImpurity, qp.DiscreteBath(**model["bath"])
        else:
            hoppings = {tuple(R): t for R, t in model["hoppings"]}
            kind, around = qp.HubbardModel, qp.Lattice(hoppings, model["size"])
        self.model = kind(model["u"], model["beta"], around, model["level"])

    def distance(self, solution):
        """In the units of `tol`, beyond three times the spread of the table."""
        is_lattice = isinstance(self.model, qp.HubbardModel)
        k = [tuple(np.expand_dims(zone(self.model.lattice), -1))] if is_lattice else []
        found = {"sigma": solution.sigma([0, 1], *k), "occupation": solution.occupation}
        found |= {f"chi_{r}": np.einsum("...aacc->...ac", solution.chi[r](0, *k)) for r in "dm"}
        found |= {f"F_{r}": solution.F[r](*self._points) for r in "dm" if not is_lattice}
        units = {"sigma": np.max(self.model.U), "occupation": 1}
        return max(
            (abs(x.ravel() - self._values[key].ravel()).max() - 3 * self._spread[key])
            / units.get(key, abs(x).max())
            for key, x in found.items()
        )


def honeycomb():
    """The model of the Monte Carlo table, and the error of a solution's Σ(k, iν₀) as a share of it.

    That is the root mean square over the zone, without the Hartree term.
    """
    content = json.loads((DATA / "exact_honeycomb.json").read_text())
    numbers, exact = content["model"], (np.array(content["values"]["sigma"]) @ [1, 1j])[:, 0]
    lattice = qp.Lattice({tuple(R): t for R, t in numbers["hoppings"]}, numbers["size"])

    def error(solution):
        missed = solution.sigma(0, zone(lattice)) - exact
        return np.linalg.norm(missed) / np.linalg.norm(exact - numbers["U"] / 2 * np.eye(2))

    return qp.HubbardModel(numbers["U"], numbers["beta"], lattice, numbers["level"]), error


def exact_sigma(u, beta, level, bath, n):
    """Σ[a, b](iν_n) of an impurity."""
    count, V = len(u), np.array(bath.hoppings)
    one_body = np.block([[np.array(level), V], [V.T, np.diag(bath.energies)]])
    modes, factors = 2 * len(one_body), (np.diag([1, -1]), np.array([[0, 1], [0, 0]]), np.eye(2))
    c = [
        reduce(scipy.sparse.kron, [factors[np.sign(j - i) + 1] for j in range(modes)]).tocsr()
        for i in range(modes)
    ]
    spins = c[::2], c[1::2]
    H = sum(t * x[a].T @ x[b] for x in spins for (a, b), t in np.ndenumerate(one_body))
    for (x, y), ((a, b, e, d), value) in product(product(spins, spins), np.ndenumerate(u)):
        H = H + value / 2 * x[a].T @ y[b].T @ y[d] @ x[e] if value else H
    energies, states = np.linalg.eigh(H.toarray())
    weights = np.exp(-beta * (energies - energies[0]))
    lowering = np.array([states.T @ x @ states for x in spins[0][:count]])
    nu = (2 * n + 1) * np.pi / beta
    kernel = np.add.outer(weights, weights) / (1j * nu + np.subtract.outer(energies, energies))
    G = np.einsum("aij,bij,ij->ab", lowering, lowering, kernel) / weights.sum()
    return 1j * nu * np.eye(count) - level - bath(nu) - np.linalg.inv(G)
