"""The tabulated infinite-box values of Anderson models."""

import json
from pathlib import Path

import numpy as np

import qttparquet as qp

DATA = Path(__file__).parents[1] / "data"

PAPER_MODEL = qp.AndersonImpurity(U=1, beta=10, bath=qp.FlatBand(V=2, D=10))
BETHE_MODEL = qp.AndersonImpurity(U=2, beta=20, bath=qp.SemicircularBand(V=0.5, D=1))
COLD_MODEL = qp.AndersonImpurity(U=1, beta=1000, bath=qp.FlatBand(V=2, D=10))
KONDO_MODEL = qp.AndersonImpurity(U=6, beta=50, bath=qp.WideBand(1))
DOPED_BATH = qp.DiscreteBath([-0.7, 0.4], [0.6, 0.5])
DOPED_MODEL = qp.AndersonImpurity(U=1, beta=4, bath=DOPED_BATH, level=-0.1)

# Im Σ(n = 0..7) of that model, good to about 2e-5: Chalupa-Gantner et al., Phys. Rev. Research 4,
# 023050, Fig. 3, as tabulated in the examples of mfRG.jl.
PUBLISHED_SIGMA = [
    -0.038312,
    -0.051846,
    -0.052369,
    -0.049564,
    -0.046030,
    -0.042527,
    -0.039310,
    -0.036442,
]


def slope_of_sigma(y):
    """-Im Σ(0)/ν_0 in a wide band at T = 0, through fourth order in y = U/πγ.

    From Zlatić and Horvatić, Phys. Rev. B 28, 6904.
    """
    return (3 - np.pi**2 / 4) * y**2 + (105 - 45 * np.pi**2 / 4 + np.pi**4 / 16) * y**4


class Reference:
    def __init__(self, name):
        content = json.loads((DATA / f"{name}.json").read_text())
        self.points = np.array(content["points"]).T
        self.values = {key: np.array(pairs) @ [1, 1j] for key, pairs in content["values"].items()}
        self.spread = content["extrapolation_spread"]

    def excess(self, key, found):
        """How far `found` lies outside the uncertainty of the table."""
        return max(0, abs(found - self.values[key]).max() - 3 * self.spread[key])

    def distance(self, solution):
        """In the units of `tol`, with the largest tabulated vertex value as the largest of all."""
        errors, largest = [], 0
        for r in "dmst":
            phi, gamma = self.values[f"Phi_{r}"], self.values[f"Gamma_{r}"]
            largest = max(largest, abs(np.array([phi, gamma, phi + gamma])).max())
            errors += [
                self.excess(f"Phi_{r}", solution.Phi[r](*self.points)),
                self.excess(f"Gamma_{r}", solution.Gamma[r](*self.points)),
                self.excess(f"Gamma_{r}", solution.F[r](*self.points) - phi),
            ]
        sigma = self.excess("sigma", solution.sigma(np.arange(8)))
        return max(max(errors) / largest, sigma / abs(solution.model.U))
