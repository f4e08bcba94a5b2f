"""The positive weights that fit some data and stay nearest to a prior, for many fits at once.

They minimise ½|Kw - d|² + Σ [w ln(w/prior) - w], and so are prior · exp(Kᵀλ) at the minimum of
the convex function Σ prior · exp(Kᵀλ) - λ·d + ½|λ|². The rows of K have unit errors.
"""

import numpy as np

from qttparquet._support.types import Reals

_UNSEEN = 1e-2
"""A smaller singular value of K moves no datum by a noticeable share of its error."""
_COOLING, _MOST_STEPS, _SETTLED = 0.1, 400, 1e-2
"""The weight of the entropy falls by this each time that Newton's decrement is below that."""
_LARGE_WEIGHT = 0.05
"""One step takes no weight beyond it by more than a factor e, as exp outruns its tangent."""


def most_entropy(kernel: Reals, data: Reals, priors: Reals) -> Reals:
    """`data` and `priors` have a row for each fit. The weights should sum to about 1."""
    left, sizes, right = np.linalg.svd(kernel, full_matrices=False)
    count = max(1, int((sizes > _UNSEEN).sum()))
    sizes, right = sizes[:count], right[:count]
    targets, softness = data @ left[:, :count] / sizes, sizes**-2.0
    pairs = (right[:, np.newaxis] * right).reshape(count**2, -1).T
    multipliers, logs = np.zeros_like(targets), np.log(priors)
    heat, active = np.full(len(data), max(1, sizes[0] ** 2 / len(pairs))), np.arange(len(data))
    for _ in range(_MOST_STEPS):
        weights, damping = np.exp(logs[active]), heat[active, np.newaxis] * softness
        gradient = weights @ right.T - targets[active] + damping * multipliers[active]
        hessian = (weights @ pairs).reshape(-1, count, count)
        hessian[:, range(count), range(count)] += damping
        step = -np.linalg.solve(hessian, gradient[..., np.newaxis])[..., 0]
        change, decrement = step @ right, -(step * gradient).sum(axis=1)
        room = np.maximum(np.log(_LARGE_WEIGHT) - logs[active], 1)
        share = 1 / np.maximum((change / room).max(axis=1, keepdims=True), 1)
        multipliers[active] += share * step
        logs[active] += share * change
        is_settled = decrement < _SETTLED
        is_done = (heat[active] == 1) & (np.abs(gradient * sizes).max(axis=1) < _SETTLED)
        heat[active[is_settled]] = np.maximum(_COOLING * heat[active[is_settled]], 1)
        if not len(active := active[~is_done]):
            break
    return np.asarray(np.exp(logs))
