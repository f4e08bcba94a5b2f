"""Lattice values that need no parquet solver, and the tabulated ones."""

import json
from pathlib import Path

import numpy as np

import qttparquet as qp

DATA = Path(__file__).parents[1] / "data"


def band(lattice):
    k = 2 * np.pi * np.moveaxis(np.indices(lattice.shape), 0, -1) / lattice.shape
    return sum((t * np.cos(k @ R) for R, t in lattice.hoppings.items()), np.zeros(lattice.shape))


def zone(solution):
    """Every momentum, with a last axis for a frequency."""
    return tuple(np.indices(solution.model.lattice.shape)[..., None])


def second_order(lattice, beta, hartree_level, n):
    """Σ/U² on the zone, by the golden rule."""
    energies, size = band(lattice) + hartree_level, lattice.size
    kx, ky, px, py, qx, qy = np.indices((size,) * 6)
    first, second = energies[(kx + qx) % size, (ky + qy) % size], energies[px, py]
    hole = energies[(px + qx) % size, (py + qy) % size]
    f1, f2, f3 = (1 / (1 + np.exp(beta * x)) for x in (first, second, hole))
    weight = (1 - f1) * (1 - f2) * f3 + f1 * f2 * (1 - f3)
    return (weight / (1j * (2 * n + 1) * np.pi / beta - first - second + hole)).mean(
        axis=(2, 3, 4, 5)
    )


class Reference:
    def __init__(self, name):
        content = json.loads(
            (DATA / f"{name if '_' in name else f'lattice_{name}'}.json").read_text()
        )
        if "hoppings" in content:
            lattice = qp.Lattice({tuple(R): t for R, t in content["hoppings"]}, content["size"])
        else:
            lattice = qp.SquareLattice(**content["lattice"])
        self.model = qp.HubbardModel(**content["model"], lattice=lattice)
        self._name, self._content = name, content
        self.momenta = tuple(np.array(content["momenta"]).T[..., None])
        self.values = {key: np.array(pairs) @ [1, 1j] for key, pairs in content["values"].items()}

    def solved(self, tol):
        """Those of DΓA name their impurity."""
        bath = qp.DiscreteBath(**self._content["bath"])
        impurity = qp.diagonalize(qp.AndersonImpurity(**self._content["model"], bath=bath))
        if self._name.startswith("ladder"):
            return qp.ladder_dga(self.model, impurity, tol)
        return qp.solve(self.model, tol, reference=impurity)

    def distance(self, solution):
        """In the units of `tol`, with the largest tabulated Φ as the largest vertex."""
        values, k, n = self.values, self.momenta, np.arange(4)
        errors = []
        if "Phi_d" in values:
            phi = np.array([values[f"Phi_{r}"] for r in "dmst"])
            found = np.array([solution.Phi[r](0, -1, 0, k)[:, 0] for r in "dmst"])
            errors.append(abs(found - phi).max() / abs(phi).max())
        chi = [
            abs(solution.chi[r](n, k) - values[f"chi_{r}"]).max() / abs(values[f"chi_{r}"]).max()
            for r in "dm"
        ]
        sigma = abs(solution.sigma(n, k) - values["sigma"]).max() / abs(self.model.U)
        return max(*errors, sigma, max(chi) / 3)


def distance(solution, truth, has_gamma=True):
    """In the units of `tol`: Σ and χ at all momenta, and the vertices at some, where both hold."""
    window, shape = min(solution.window, truth.window), solution.model.lattice.shape
    marks = np.r_[-window, -window // 2, -window // 9, -2:2, window // 5, window // 2, window - 1]
    marks = np.unique(marks.clip(-window, window - 1))
    if solution.engine == truth.engine == "cones":
        marks = np.r_[-(10**6), -300, marks, 10**4]
    k, half = zone(solution), np.array(shape) // 2
    peak = np.unravel_index(truth.chi["m"](0, k)[..., 0].argmax(), shape)
    edge = half * (np.arange(len(shape)) == 0)
    q = tuple(np.array([0 * half, edge, half, peak]).T[..., None, None, None])
    names, points = ("F", "Gamma", "Phi") if has_gamma else ("F",), np.ix_(marks, marks, marks)
    ours, theirs = (
        np.array([[getattr(x, name)[r](*points, q) for r in "dmst"] for name in names])
        for x in (solution, truth)
    )
    errors = [
        abs(ours - theirs).max() / abs(theirs).max(),
        abs(solution.sigma(marks, k) - truth.sigma(marks, k)).max() / abs(solution.model.U),
    ]
    for r in "dm":
        chi = truth.chi[r](marks, k)
        errors.append(abs(solution.chi[r](marks, k) - chi).max() / chi.max() / 3)
    return max(errors)


def distance_with_momenta(solution, truth):
    """That of F at random k, k' and q, and at the corners of the zone, where phases add up."""
    shape, random = np.array(solution.model.lattice.shape)[:, None], np.random.default_rng(0)
    size = (3, len(shape), 12)
    momenta = np.c_[random.integers(shape, size=size), random.integers(2, size=size) * (shape // 2)]
    n = np.array([-6, -2, -1, 0, 5])
    points = *(x[..., None] for x in np.ix_(n, n, [0, 1])), *map(tuple, momenta)
    ours, theirs = (np.array([x.F[r](*points) for r in "dmst"]) for x in (solution, truth))
    return abs(ours - theirs).max() / abs(theirs).max()


def both_ways(hoppings):
    return hoppings | {tuple(-x for x in R): t for R, t in hoppings.items()}
