"""The table of the four channels: every coefficient and argument map of the parquet equations.

The channels d and m are in particle-hole notation, s and t in particle-particle notation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qttparquet._domain.maps import IDENTITY, ArgumentMap
from qttparquet._support.types import Values

# (n, n', m) ↦ (n, n+m, n'-n), (n, n', -n-n'-m-1) and (n, -n'-m-1, n'-n)
TRANSVERSE = ArgumentMap(((1, 0, 0), (1, 0, 1), (-1, 1, 0)), (0, 0, 0))
PAIRING = ArgumentMap(((1, 0, 0), (0, 1, 0), (-1, -1, -1)), (0, 0, -1))
PAIRING_TRANSVERSE = ArgumentMap(((1, 0, 0), (0, -1, -1), (-1, 1, 0)), (0, -1, 0))
ARGUMENT_MAPS = (TRANSVERSE, PAIRING, PAIRING_TRANSVERSE)

HOLE = +1
"""The direction of a second line with the index k+m. That at -k-m-1 is its conjugate."""

# (k, n', m) ↦ the index of the propagator that runs beside G(k): k+m or -k-m-1
_HOLE = ArgumentMap(((1, 0, 1),), (0,))
_PARTICLE = ArgumentMap(((-1, 0, -1),), (-1,))


class Term(NamedTuple):
    """coefficient · Φ_source(arguments(n, n', m))"""

    coefficient: float
    source: str
    arguments: ArgumentMap


@dataclass(frozen=True)
class Channel:
    in_sigma: float
    """The weight of Φ X c in the Schwinger-Dyson equation, for the closing vertex c."""
    bubble: float
    """Φ(n, n', m) = (bubble/β) Σ_k Γ(n, k, m) G(k) G(partner(k, n', m)) F(k, n', m)"""
    partner: ArgumentMap
    crossed: tuple[Term, ...]
    """The terms of Γ - Λ."""
    parity: int = 0
    """Of a pairing vertex, when the two particles on one side are exchanged."""

    @property
    def direction(self) -> int:
        """Of the partner: +1 if it has the index k+m, and -1 for -k-m-1."""
        return self.partner.matrix[0][0]

    @property
    def is_pairing(self) -> bool:
        """Whether it is in particle-particle notation."""
        return self.direction < 0


CHANNELS = {
    "d": Channel(0.5, 1, _HOLE, (
        Term(-0.5, "d", TRANSVERSE), Term(-1.5, "m", TRANSVERSE),
        Term(+0.5, "s", PAIRING), Term(+1.5, "t", PAIRING),
    )),
    "m": Channel(1.5, 1, _HOLE, (
        Term(-0.5, "d", TRANSVERSE), Term(+0.5, "m", TRANSVERSE),
        Term(-0.5, "s", PAIRING), Term(+0.5, "t", PAIRING),
    )),
    "s": Channel(-0.5, -0.5, _PARTICLE, (
        Term(+0.5, "d", PAIRING), Term(-1.5, "m", PAIRING),
        Term(+0.5, "d", PAIRING_TRANSVERSE), Term(-1.5, "m", PAIRING_TRANSVERSE),
    ), parity=+1),
    "t": Channel(1.5, 0.5, _PARTICLE, (
        Term(+0.5, "d", PAIRING), Term(+0.5, "m", PAIRING),
        Term(-0.5, "d", PAIRING_TRANSVERSE), Term(-0.5, "m", PAIRING_TRANSVERSE),
    ), parity=-1),
}  # fmt: skip

UP_DOWN = {"d": 0.5, "m": -0.5}
"""F↑↓ as a combination of channels."""
CROSSING = TRANSVERSE, PAIRING_TRANSVERSE
"""The maps that exchange the legs b and c, with their orbitals."""
FROM_UP_DOWN = {
    "d": ((2, IDENTITY), (-1, TRANSVERSE)),
    "m": ((-1, TRANSVERSE),),
    "s": ((1, PAIRING), (1, PAIRING_TRANSVERSE)),
    "t": ((1, PAIRING), (-1, PAIRING_TRANSVERSE)),
}
"""Each channel of a vertex with crossing symmetry, from its ↑↓ part at mapped points."""


def from_up_down(channel: str, up_down: Callable[[ArgumentMap], Values]) -> Values:
    return np.asarray(sum(weight * up_down(mapped) for weight, mapped in FROM_UP_DOWN[channel]))


def crossed_terms(weights: Mapping[str, float]) -> Sequence[Term]:
    """The terms of Σ_r weights[r] (Γ_r - Λ_r), with like terms collected."""
    totals: dict[tuple[str, ArgumentMap], float] = {}
    for channel, weight in weights.items():
        for coefficient, source, arguments in CHANNELS[channel].crossed:
            totals[source, arguments] = totals.get((source, arguments), 0) + weight * coefficient
    return [Term(total, *key) for key, total in totals.items() if total]


def crossed_values(channel: str, phi: Callable[[str, ArgumentMap], Values]) -> Values:
    """Γ - Λ at some points, given each Φ at the mapped points."""
    return np.asarray(
        sum(
            term.coefficient * phi(term.source, term.arguments)
            for term in CHANNELS[channel].crossed
        )
    )
