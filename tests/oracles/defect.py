"""How well a solution fulfils the Bethe-Salpeter equations, by direct sums over single values.

This serves where no reference exists. The sums run to infinity, so they see the box error too.
"""

import numpy as np

from qttparquet._domain.quadrature import matsubara_quadrature

# (n, n', m) at the lowest frequencies, on the planes of other channels, and away from both.
POINTS = [(0, 0, 0), (0, -1, 0), (-1, 0, 1), (2, 2, -5), (-3, 1, -2), (9, -14, 0), (-20, 31, 17)]

BUBBLES = {"d": 1, "m": 1, "s": -0.5, "t": 0.5}


def defect(solution):
    """The largest |Φ - Γ χ0 F| at the points, over the largest vertex value among them."""
    nodes, weights = matsubara_quadrature()
    k, weights = np.concatenate([nodes, -1 - nodes]), np.tile(weights, 2)
    # Far out the vertices no longer depend on k, and G falls as 1/ν.
    far = 2 ** (solution.R - 2)
    inside = k.clip(-far, far)

    def green(index):
        near = index.clip(-far, far)
        return solution.green(near) * (near + 0.5) / (index + 0.5)

    errors, largest = [], 0
    for n, n2, m in POINTS:
        for r, factor in BUBBLES.items():
            bubble = green(k) * green(k + m if r in "dm" else -k - m - 1)
            gamma, full = solution.Gamma[r](n, inside, m), solution.F[r](inside, n2, m)
            phi = factor / solution.model.beta * weights @ (gamma * bubble * full)
            errors.append(abs(phi - solution.Phi[r](n, n2, m)))
            largest = max(largest, abs(gamma).max(), abs(full).max())
    return max(errors) / largest
