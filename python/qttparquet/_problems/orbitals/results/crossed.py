"""A Φ of several orbitals at each momentum, as another channel sees it."""

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._ladders.orbitals.ladder import applied
from qttparquet._ladders.orbitals.ladders import SolvedMatrices
from qttparquet._ladders.orbitals.rest import opposite_hedin
from qttparquet._support.types import Integers, Values


def phi_between(
    solved: SolvedMatrices,
    components: Components,
    n: Integers | None = None,
    n2: Integers | None = None,
) -> Values:
    """Φ(Q; n, n') but for a local term, with the axes (Q, n, pair, pair).

    By default n has the nodes of the plane, and n' = -n - m - 1.
    """
    ladder, rest = solved.ladder, solved.ladder.bubble.rest
    plane, count = ladder.bubble.plane, len(ladder.bubble.plane.n)
    to_rows, to_columns = (None if x is None else plane.interpolation(x) for x in (n, n2))

    def rows(values: Values) -> Values:
        return (
            values
            if to_rows is None
            else np.einsum("in,qnpr->qipr", to_rows, values, optimize=True)
        )

    def columns(values: Values) -> Values:
        if to_columns is None:
            return values[:, ::-1]
        return np.asarray(np.einsum("in,qnpr->qipr", to_columns, values, optimize=True))

    opposite = columns(opposite_hedin(solved, components)).swapaxes(2, 3)
    values = rows(ladder.hedin) @ solved.exchange.W[:, np.newaxis] @ opposite - solved.u
    for first in ladder.blocks:  # T₀ X̃ T₀
        left = rows(first.T.reshape(1, count, len(first.T) // count, -1))[0]
        left = left.reshape(*left.shape[:2], count, -1)
        for second in ladder.blocks:
            size = len(second.T) // count
            right = columns(second.smooth_T.reshape(-1, count, size, 1)).reshape(
                count, size, -1, size
            )
            both = np.einsum("npkr,ksnq->krsnpq", left, right)
            values[:, :, first.pairs, second.pairs] += np.tensordot(
                rest[:, :, first.pairs, second.pairs], both, 3
            )
    for at, left, right in ladder.halves_of_Y():
        right = applied([(x.pairs, x.smooth_T.T) for x in ladder.blocks], right)
        values[at] += rows(ladder.local_T(left)) @ columns(right).swapaxes(2, 3)
    return np.asarray(values)
