"""The parquet equations on a tiny box, written out in complex NumPy with nothing of the package."""

import numpy as np


class NaiveSolution:
    def __init__(self, U, beta, R, delta=lambda nu: 0, irreducible=None, periodic=True, level=None):
        self.half = half = 2 ** (R - 1)
        n, k, m = np.indices((2 * half,) * 3) - half
        bare = {"d": U, "m": -U, "s": 2 * U, "t": 0}
        lam = {r: irreducible[r](n, k, m) if irreducible else bare[r] for r in "dmst"}
        phi = {r: np.zeros(n.shape, complex) for r in "dmst"}
        dynamic = np.zeros(2 * half, complex)
        level, density = -U / 2 if level is None else level, 1.0
        positive = np.arange(20000)

        def green(index):
            nu = (2 * index + 1) * np.pi / beta
            inside = (index >= -half) & (index < half)
            sigma = U * density / 2 + inside * dynamic[(index + half) % (2 * half)]
            return 1 / (1j * nu - level - delta(nu) - sigma)

        def at(array, *indices):
            inside = np.all([(i >= -half) & (i < half) for i in indices], axis=0)
            return array[tuple((i + half) % (2 * half) for i in indices)] * (inside | periodic)

        for _ in range(2000):
            x = {r: at(phi[r], n, n + m, k - n) for r in "dm"}
            p = {r: at(phi[r], n, k, -n - k - m - 1) for r in "dmst"}
            q = {r: at(phi[r], n, -k - m - 1, k - n) for r in "dm"}
            gamma = {
                "d": lam["d"] + (-x["d"] - 3 * x["m"] + p["s"] + 3 * p["t"]) / 2,
                "m": lam["m"] + (-x["d"] + x["m"] - p["s"] + p["t"]) / 2,
                "s": lam["s"] + (p["d"] - 3 * p["m"] + q["d"] - 3 * q["m"]) / 2,
                "t": lam["t"] + (p["d"] + p["m"] - q["d"] - q["m"]) / 2,
            }
            full = {r: gamma[r] + phi[r] for r in "dmst"}
            hole, pair = green(k) * green(k + m) / beta, green(k) * green(-k - m - 1) / (2 * beta)
            bubbles = {"d": hole, "m": hole, "s": -pair, "t": pair}
            change = {
                r: np.einsum("nkm,klm->nlm", gamma[r] * bubbles[r], full[r]) - phi[r]
                for r in "dmst"
            }
            sigma = -U / beta * ((full["d"] - full["m"]) / 2 * hole * green(n + m)).sum(axis=(1, 2))
            energy = level + U * density / 2
            rest = green(positive) - 1 / (1j * np.pi * (2 * positive + 1) / beta - energy)
            filling = 2 / (np.exp(beta * energy) + 1) + 4 / beta * rest.real.sum()
            if (
                max(abs(c).max() for c in (*change.values(), sigma - dynamic, filling - density))
                < 1e-13
            ):
                break
            phi = {r: phi[r] + 0.5 * change[r] for r in "dmst"}
            dynamic, density = (dynamic + sigma) / 2, (density + filling) / 2
        else:
            raise AssertionError("the naive solver did not converge")

        self.F, self.Gamma, self.Phi = (
            {r: self._lookup(vertex[r]) for r in "dmst"} for vertex in (full, gamma, phi)
        )
        self.sigma = self._lookup(U * density / 2 + dynamic)
        self.density = density

    def _lookup(self, array):
        return lambda *indices: array[tuple(index + self.half for index in indices)]
