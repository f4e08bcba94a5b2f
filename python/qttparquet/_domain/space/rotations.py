"""The real rotations of orbitals that take some matrices to others, and keep an interaction."""

from collections.abc import Iterator, Sequence

import numpy as np

from qttparquet._support.types import Reals, Values

EXACT = 1e-9
"""Relative. A smaller difference is round-off, and breaks no symmetry."""
_ATTEMPTS = 12
"""So many random elements generate any group that a few orbitals have."""
_MOST_STEPS = 50
_NEARLY_A_PERMUTATION = 0.1
"""Such a rotation is rounded, and so is exact whatever the noise of the matrices."""


def intertwiners(before: Reals, after: Reals, tolerance: float = EXACT) -> Reals:
    """An orthonormal basis of the matrices D with after[i] D = D before[i], the best one first."""
    size = before.shape[-1]
    one, mixed = np.eye(size), np.einsum("iac,idb->adcb", after, before).reshape(size**2, -1)
    squares = np.kron(np.einsum("iab,iac->bc", after, after), one)
    squares += np.kron(one, np.einsum("iab,icb->ac", before, before))
    misfits, matrices = np.linalg.eigh(squares - mixed - mixed.T)
    allowed = before.size * tolerance**2 + 1e-13 * np.abs(squares).max()
    return np.asarray(matrices[:, misfits <= allowed].T.reshape(-1, size, size))


def rotations(
    before: Values, after: Values, tensors: Sequence[Reals], tolerance: float = EXACT
) -> Iterator[Reals]:
    """Some orthogonal D with D before[i] Dᵀ = after[i], which also keep each tensor of four legs.

    The first lies near the identity. Together they generate all the others.
    """
    first, second = (np.concatenate([x.real, x.imag]) for x in (before, after))
    space, random = intertwiners(first, second, tolerance), np.random.default_rng(0)
    tensors = [x / np.abs(x).max() for x in tensors if x.any()]

    def holds(D: Reals) -> bool:
        misfits = [np.abs(turned(D, x) - x).max() / EXACT for x in tensors]
        misfits.append(np.abs(D @ D.T - np.eye(len(D))).max() / EXACT)
        return bool(max(*misfits, np.abs(D @ first @ D.T - second).max() / tolerance) <= 1)

    starts = random.normal(size=(_ATTEMPTS if len(space) > 1 else len(space), len(space)))
    if len(space) > 1:
        starts[0] = 1e-3 * starts[0] + np.trace(space, axis1=1, axis2=2)
        starts[1] = 1e-3 * starts[1] + np.eye(len(space))[0]
    for start in starts:
        D = _nearest_rotation(start, space)
        if len(space) > 1 and tensors and not holds(D):
            D = _keeping(tensors, space, np.tensordot(space, D), random)
        exact = D.round() if np.abs(D - D.round()).max() < _NEARLY_A_PERMUTATION else D
        yield from [x for x in (exact, D) if holds(x)][:1]


def turned(rotation: Reals, tensor: Reals) -> Reals:
    """With that matrix applied to each leg."""
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, rotation, (0, 1))
    return tensor


def _nearest_rotation(coefficients: Reals, space: Reals) -> Reals:
    """The polar factor of an intertwiner is one too."""
    left, _, right = np.linalg.svd(np.tensordot(coefficients, space, 1))
    return np.asarray(left @ right)


def _keeping(
    tensors: Sequence[Reals], space: Reals, start: Reals, random: np.random.Generator
) -> Reals:
    """The rotation of that space near `start` that changes the tensors least."""
    from scipy.optimize import least_squares  # slow to load, and seldom needed

    size = len(tensors[0])
    legs = random.normal(size=(4, 2 * len(space) + 8, size)) / np.sqrt(size)
    matrices = np.reshape(tensors, (len(tensors), size**2, -1))

    def probed(D: Reals) -> Reals:
        left, right = (
            np.einsum("pa,pb->pab", *pair).reshape(-1, size**2) for pair in np.split(legs @ D, 2)
        )
        return np.asarray((left @ matrices * right).sum(axis=-1).ravel())

    def misfit(coefficients: Reals) -> Reals:
        D = _nearest_rotation(coefficients, space)
        return np.append(probed(D) - wanted, np.tensordot(space, D) - coefficients)

    wanted = probed(np.eye(size))
    found = least_squares(misfit, start, xtol=1e-14, gtol=1e-15, max_nfev=_MOST_STEPS)
    return _nearest_rotation(found.x, space)
