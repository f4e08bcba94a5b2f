"""The orders of spin, charge and orbitals that a solution is nearest to."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._domain.space.stars import Stars
from qttparquet._support.types import Reals, Values

_DEGENERATE = 1e-6


@dataclass(frozen=True)
class Instability:
    """An order that sets in where its `eigenvalue` reaches 1. `instabilities` makes it.

    Args:
        channel: "m" for an order of spins, and "d" for one of charge or orbitals.
        q: Its momentum in units of 2π/size, which stands for its star; () for an impurity.
        eigenvalue: That of uΠ* in χ = -Π*/(1 - uΠ*). It is Stoner's factor with all corrections of
            the vertex, and so 1/(1 - eigenvalue) is the enhancement of χ.
        pattern: The matrix O of its operator Σ O[a, b] c†_a c_b, whose largest entry is 1. Of
            several degenerate patterns it is one.
        susceptibility: The static χ of that operator, as `susceptibility` gives it.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2, beta=2, lattice=qp.HoneycombLattice(3))
        >>> first = qp.solve(model, 1e-1).instabilities()[0]
        >>> first.channel, first.q, first.pattern.diagonal().real.round(2).tolist()
        ('m', (0, 0), [1.0, -1.0])
    """

    channel: str
    q: tuple[int, ...]
    eigenvalue: float
    pattern: Values = field(repr=False, compare=False)
    susceptibility: float


def instabilities_of(
    r: str, chi: Values, u: Reals, components: Components, stars: Stars | None, positions: Reals
) -> list[Instability]:
    """Wherever an eigenvalue has a maximum. `chi` is static, between the combinations of pairs."""
    chi = (chi + chi.conj().swapaxes(1, 2)) / 2
    ratios, orders = np.linalg.eig(-chi @ u)
    ratios = ratios.real / (
        1 + ratios.real
    )  # beyond a pole of DMFT, χ is negative and this above 1
    ranks = np.argsort(-ratios, axis=1, kind="stable")
    ratios = np.take_along_axis(ratios, ranks, axis=1)
    is_kept = (ratios > _DEGENERATE) & (np.diff(ratios, axis=1, prepend=np.inf) < -_DEGENERATE)
    for step in product((-1, 0, 1), repeat=len(stars.shape)) if stars else ():
        assert stars is not None
        beside = stars.labels[stars.flat(stars.points + np.reshape(step, (-1, 1)))]
        is_kept &= ratios >= ratios[beside] - _DEGENERATE
    found = []
    for Q, i in np.argwhere(is_kept).tolist():
        q, order = stars.points[:, Q] if stars else np.zeros(0, int), orders[Q, :, ranks[Q, i]]
        pattern = np.zeros((components.orbitals,) * 2, complex)
        pattern[*components.pairs] = components.adapted @ order
        pattern /= phases_of_pairs(q / (stars.shape if stars else ()), positions)
        largest = pattern.flat[np.abs(pattern).round(9).argmax()]
        size = (order.conj() @ chi[Q] @ order).real / abs(largest) ** 2
        found.append(
            Instability(r, tuple(q.tolist()), float(ratios[Q, i]), pattern / largest, float(size))
        )
    return found


def phases_of_pairs(q: Reals, positions: Reals) -> Values:
    """exp(iqr) at the middle of each two orbitals, with q in units of the reciprocal vectors."""
    halves = np.exp(1j * np.pi * q @ positions.T)
    return np.asarray(halves[..., np.newaxis] * halves[..., np.newaxis, :])
