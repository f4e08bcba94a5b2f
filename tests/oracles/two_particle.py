"""Exact two-particle functions as arrays, and what plain dense algebra makes of them."""

import numpy as np


def box(half, largest_m):
    n = np.arange(-half, half)
    return np.meshgrid(n, n, np.arange(-largest_m, largest_m + 1), indexing="ij")


def of_closed_forms(atom, n, n2, m):
    """G2↑↑ and G2↑↓"""
    exact, beta = atom.exact, atom.beta
    pair, d, magnetic = (
        exact.green(n) * exact.green(n + m),
        exact.F["d"](n, n2, m),
        exact.F["m"](n, n2, m),
    )
    legs = pair * exact.green(n2) * exact.green(n2 + m)
    disconnected = beta * (m == 0) * exact.green(n) * exact.green(n2)
    return np.array(
        [
            disconnected - beta * (n == n2) * pair - legs * (d + magnetic) / 2,
            disconnected - legs * (d - magnetic) / 2,
        ]
    )


def extrapolated(function, halves):
    """To an infinite box, by a polynomial in 1/half."""
    values = np.array([function(half) for half in halves])
    weights = np.linalg.inv(np.vander(1 / np.array(halves), increasing=True))[0]
    return np.tensordot(weights, values, 1)


def plain_gamma(diagonalised, beta, r, m, half):
    """Γ = (1 + F X)⁻¹ F on -half ≤ n, n' < half"""
    k = np.arange(-half, half)
    n, n2 = np.meshgrid(k, k, indexing="ij")
    up_up, up_down = diagonalised.two_particle(n, n2, m)
    green, pair = diagonalised.green(k), diagonalised.green(k) * diagonalised.green(k + m)
    chi = (
        up_up - up_down
        if r == "m"
        else up_up + up_down - 2 * beta * (m == 0) * np.outer(green, green)
    )
    full = -(chi + beta * np.diag(pair)) / np.outer(pair, pair)
    return np.linalg.solve(np.eye(2 * half) + full * pair / beta, full)
