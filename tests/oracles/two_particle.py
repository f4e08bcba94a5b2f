"""Exact two-particle functions as arrays, and what plain dense algebra makes of them."""

import re

import numpy as np

import qttparquet as qp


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


def errors_of_measured(vertex, truth, sigma):
    """The true errors, as `MeasuredVertex.errors` defines them."""
    largest_m = int(re.search(r"× (\d+) frequencies", vertex.description)[1]) // 2
    if fewer := re.search(r"\|m\| ≤ (\d+)", " ".join(vertex.warnings)):
        largest_m = int(fewer[1])
    points, n = box(vertex.window, largest_m // 2), np.arange(vertex.window)

    def distance(ours, theirs, least=vertex.U):
        return abs(np.array(ours) - theirs).max() / max(np.abs(theirs).max(), abs(least))

    def of_vertex(name, channels):
        return distance(
            *([getattr(x, name)[r](*points) for r in channels] for x in (vertex, truth))
        )

    m = np.arange(largest_m // 2 + 1)
    errors = {
        "Gamma": of_vertex("Gamma", "dm"),
        "chi": distance(*([x.chi[r](m) for r in "dm"] for x in (vertex, truth)), least=0),
    }
    if "Lambda" in vertex.errors:
        errors["Lambda"] = of_vertex("Lambda", "dmst")
        errors["Sigma"] = distance(vertex.sigma(n), sigma(n))
    return errors


def measured(impurity, half, noise=0, seed=0, largest_m=None):
    """What `read_vertex` makes of an exact impurity in a box, with noise relative to G2's peak."""
    n, n2, m = box(half, largest_m or half)
    G, beta = impurity.green, impurity.beta
    d, spin = (impurity.F[r](n, n2, m) * G(n) * G(n + m) * G(n2) * G(n2 + m) for r in "dm")
    apart, exchanged = beta * (m == 0) * G(n) * G(n2), beta * (n == n2) * G(n) * G(n + m)
    data = np.array([apart - exchanged - (d + spin) / 2, apart - (d - spin) / 2])
    data += (
        noise
        * abs(data).max()
        * (np.random.default_rng(seed).normal(size=(*data.shape, 2)) @ [1, 1j])
    )
    return qp.read_vertex(data, green=G(np.arange(400)), U=impurity.U, beta=beta)
