"""True errors in the units of `tol`, at points drawn independently of the solver's own."""

import itertools

import numpy as np

# The lines on which two of a vertex's seven planes meet.
LINES = [
    (1, 0, 0),
    (0, 1, 0),
    (0, 0, 1),
    (1, 1, 0),
    (1, -1, 0),
    (1, 0, -1),
    (0, 1, -1),
    (1, 1, -1),
    (1, 1, -2),
]


def all_points(half):
    return np.indices((2 * half,) * 3).reshape(3, -1) - half


def scales(half, count=60):
    """Indices of both signs and all sizes in -half .. half-1."""
    upper = np.unique(np.geomspace(1, half, count).astype(np.int64)) - 1
    return np.concatenate([upper, -1 - upper])


def window_points(R, count=4000, seed=7):
    """The low frequencies, the lines at all scales, and random points on planes and off them."""
    half = 2 ** (R - 3)
    random = np.random.default_rng(seed)
    parts = [all_points(min(half, 4))]
    for line, offset in itertools.product(LINES, all_points(1).T):
        parts.append(np.outer(line, scales(half)) + offset[:, None])
    # Sums of one, two or three steps along lines lie on a line, on a plane or anywhere.
    directions = np.array(LINES)[random.integers(len(LINES), size=(3, count))]
    lengths = (half ** random.random((3, count))).astype(np.int64) * random.choice(
        [-1, 1], (3, count)
    )
    lengths[2] *= random.random(count) < 0.5
    parts.append(
        (directions * lengths[..., None]).sum(axis=0).T - random.integers(2, size=(3, count))
    )
    points = np.hstack(parts)
    return np.unique(points[:, ((points >= -half) & (points < half)).all(axis=0)], axis=1)


def vertex_values(source, points):
    return np.array([[v[r](*points) for r in "dmst"] for v in (source.F, source.Gamma, source.Phi)])


def distance(solution, truth, points=None):
    """The larger of the errors of F, Γ and Φ in all channels and of Σ."""
    points = window_points(solution.R) if points is None else points
    expected = vertex_values(truth, points)
    vertex = abs(vertex_values(solution, points) - expected).max() / (abs(expected).max() or 1)
    n = np.unique(points[0])
    sigma = abs(solution.sigma(n) - truth.sigma(n)).max() / (abs(solution.model.U) or 1)
    return max(vertex, sigma)
