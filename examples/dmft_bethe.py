"""Dynamical mean-field theory on the Bethe lattice, with the parquet approximation as its solver.

python examples/dmft_bethe.py [--U 1] [--beta 4] [--density 1] [--tol 1e-3]
"""

import argparse

import numpy as np

import qttparquet as qp

HOPPING = 0.5
"""Half the bandwidth is then 1."""


def dmft(U: float, beta: float, density: float, tol: float) -> qp.Solution:
    """Iterates Δ = t² G from the lattice without interaction."""
    n = np.arange(max(64, round(8 * beta)))  # far beyond the band, so that a tail can be fitted
    delta = qp.SemicircularBand(V=HOPPING, D=2 * HOPPING)((2 * n + 1) * np.pi / beta)
    solution = None
    for step in range(1, 50):
        model = qp.AndersonImpurity(U, beta, qp.TabulatedBath(beta, delta), density=density)
        solution = qp.solve(model, tol, start=solution)
        previous, delta = delta, HOPPING**2 * lattice_green(solution, n)
        change = abs(delta - previous).max()
        print(f"step {step}: {solution.iterations} cycles, Δ changed by {change:.1e}")
        if change < tol * HOPPING:
            return solution
    raise RuntimeError("the DMFT loop did not converge")


def lattice_green(solution: qp.Solution, n: np.ndarray) -> np.ndarray:
    """The local G of the lattice with the impurity's Σ: the root of G = 1/(ζ - t² G)."""
    zeta = 1j * (2 * n + 1) * np.pi / solution.model.beta - solution.level - solution.sigma(n)
    return 2 / (zeta + zeta * np.sqrt(1 - (2 * HOPPING / zeta) ** 2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"U": 1.0, "beta": 4.0, "density": 1.0, "tol": 1e-3}.items():
        parser.add_argument(f"--{name}", type=float, default=default)
    result = dmft(**vars(parser.parse_args()))
    print(f"Z = {result.quasiparticle_weight:.3f}, double occupancy {result.double_occupancy:.4f}")
