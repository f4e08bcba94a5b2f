"""Γ at one ω as a small matrix that stands for all frequencies, by the method of Nyström.

What Γ acts on, a bubble times an eigenvector or a leg, is smooth far from ν = 0 and ν = -ω, and is
kept at a few nodes. Γ itself has ridges that move with the row, so each row has its own sum.
"""

import math
from collections.abc import Callable

import numpy as np

from qttparquet._domain.panels import Panels
from qttparquet._parquet.channels import CHANNELS
from qttparquet._support.types import Integers, Values

_REACH = 128
"""In units of the largest energy. Beyond it Γ is taken as bare, which errs as the inverse cube."""
_LEAST_INDEX = 64
"""The same at a high temperature."""
_TAIL_BITS = 26
"""The bubble is summed so much further, and what is left is 1e-8 of its tail."""
_DIVERGING = 8
"""An eigenvalue of the atom is this large within 7% of the U at which Γ diverges."""


class Kernel:
    """The last row and column of the matrix stand for all frequencies at which Γ is bare."""

    def __init__(
        self, gamma: Callable[..., Values], bare: float, m: int, cutoff: float, half: int
    ) -> None:
        """`cutoff` is the index of the largest energy, and Γ is known for -half ≤ n < half."""
        reach = max(math.ceil(_REACH * cutoff), _LEAST_INDEX)
        start, stop = max(min(0, -m) - reach, -half), min(max(0, -m) + reach, half)
        inner = Panels(start, stop, (0, -m))
        far = max(-start, stop) << _TAIL_BITS
        tails = Panels(-far, start, (start,)), Panels(stop, far, (stop,))
        self.nodes: Integers = np.concatenate([x.nodes for x in (inner, *tails)])
        """At which a bubble is needed."""
        self._m, self._count = m, len(inner.nodes)
        self._tail_weights = np.concatenate([tail.weights for tail in tails])
        self.weights = np.append(inner.weights, 1)

        rows = [Panels(start, stop, (0, -m, n, -n - m)) for n in inner.nodes.tolist()]
        lengths = [len(row.nodes) for row in rows]
        k = np.concatenate([row.nodes for row in rows])
        excess = gamma(np.repeat(inner.nodes, lengths), k, np.full_like(k, m)) - bare
        excess = excess * np.concatenate([row.weights for row in rows])
        distinct, which = np.unique(k, return_inverse=True)
        sums = np.zeros((len(rows), len(distinct)), excess.dtype)
        sums[np.repeat(np.arange(len(rows)), lengths), which] = excess
        self.matrix: Values = np.pad(sums @ inner.interpolation(distinct), (0, 1))
        self.matrix += bare * self.weights

    def lumped(self, bubble: Values) -> Values:
        """From the nodes on its last axis to the columns of the matrix."""
        tail = bubble[..., self._count :] @ self._tail_weights
        return np.concatenate([bubble[..., : self._count], tail[..., np.newaxis]], axis=-1)

    def eigenvalues(self, channel: str, pair: Callable[[Integers, Integers], Values]) -> Values:
        """All those of Γ χ0, by falling modulus. `pair` gives the product of two G over β."""
        k, entry = self.nodes, CHANNELS[channel]
        (partner,) = entry.partner(k, k, np.full_like(k, self._m))
        product = self.matrix * self.lumped(entry.bubble * pair(k, partner))
        values = np.linalg.eigvals(product if product.imag.any() else product.real)
        return np.asarray(values[np.argsort(-np.abs(values), kind="stable")])


def highest_index(U: float, beta: float, green: Callable[[Integers], Values]) -> float:
    """That of the largest energy of an orbital, as the `cutoff` of a kernel."""
    return float(max(abs(U), 1 / abs(green(np.zeros(1, np.int64))[0])) * beta / (2 * np.pi))


def divergence_doubt(channel: str, m: int, eigenvalues: Values) -> str | None:
    largest = eigenvalues[0]
    if abs(largest) < _DIVERGING:
        return None
    return (
        f"Γ_{channel} is next to a divergence at m = {m}: its kernel has an eigenvalue of size "
        f"{abs(largest):.3g}, so Γ, Φ and Λ magnify any error, while F and χ do not"
    )
