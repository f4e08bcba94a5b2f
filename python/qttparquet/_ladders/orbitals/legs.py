"""The legs L(Q; n) = Σ_ν' Φ(Q; n, ν') X(Q; ν') c(ν', n) that close the Schwinger-Dyson equation.

In d and m, half of the rung is added to Φ. Each function gives L at every momentum but for a local
term, and ⟨Φ X̃ c⟩, which is what the cones leave of its mean.
"""

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._engines.cones.orbitals import OrbitalTensor
from qttparquet._ladders.orbitals.ladder import applied, as_block, from_block
from qttparquet._ladders.orbitals.ladders import SolvedMatrices
from qttparquet._ladders.orbitals.rungs import squared
from qttparquet._ladders.row_sums import acting
from qttparquet._support.types import Reals, Values


def closed_by_constant(
    solved: SolvedMatrices, opposite: Values, has_bare: bool, closing: Reals
) -> tuple[Values, Values]:
    ladder, u, (W, screened, *_) = solved
    (stars, plane, _, rest, total, local_total), one = ladder.bubble, np.eye(len(u))
    legs = _times(ladder.hedin, one + u @ screened)
    legs -= (one + (1 - has_bare / 2) * u @ total)[:, np.newaxis]
    legs -= applied([(x.pairs, x.t) for x in ladder.blocks], rest)
    weighted = plane.weights[:, np.newaxis, np.newaxis] * (opposite - one)
    weighted = weighted.reshape(len(W), -1, len(u))
    closed = weighted.swapaxes(1, 2) @ rest.reshape(weighted.shape) + total - local_total
    # The last two terms cancel once W is that of Π*. Till then they keep each leg at λ (1 - uχ).
    exchanged = W @ closed + u @ screened - W @ ladder.polarisation
    on_site = np.tensordot(stars.weights, _times(ladder.hedin, exchanged), 1)
    for block, Y in zip(ladder.blocks, ladder.mean_Y, strict=True):
        size = block.pairs.stop - block.pairs.start
        of_rungs = block.T @ Y.reshape(len(Y), -1, size).sum(axis=1)
        on_site[:, block.pairs, block.pairs] += of_rungs.reshape(-1, size, size)
    return legs @ closing, on_site @ closing


def closed_by_rung(
    solved: SolvedMatrices, opposite: Values, mean: Values, closing: OrbitalTensor, weight: float
) -> tuple[Values, Values]:
    """For a bubble that falls fast. `mean` has the components of ⟨Φ⟩, and c is `weight` times the
    tensor, which in d and m is the rung.
    """
    ladder, components, is_pairing = solved.ladder, closing.components, bool(closing.is_pairing)
    (stars, plane, local, rest, *_), signs = ladder.bubble, components.transposition
    c = acting(closing, plane, "s" if is_pairing else "d", closing.mirror_signs)
    smooth = np.tensordot(plane.inverse_overlaps, c * signs, (1, 1))
    with_weights, without = (
        [(x, as_block(values, components, is_pairing, x)) for x in components.blocks]
        for values in (c, smooth.swapaxes(0, 1) * signs)
    )
    X = (local + rest).swapaxes(2, 3)
    legs = _times(ladder.hedin, solved.exchange.W) @ applied(with_weights, X @ opposite).swapaxes(
        2, 3
    )
    for at, left, right in ladder.halves_of_T():
        legs[at] += left @ applied(without, X[at] @ right).swapaxes(2, 3)
    excess = sum(
        from_block(x.smooth_T - x.smooth_t, components, is_pairing, x.pairs) for x in ladder.blocks
    )
    of_site = (excess - ladder.rung.exchanged)[..., np.newaxis] * c[:, :, np.newaxis]
    on_site = (
        np.tensordot(stars.weights, legs, 1)
        + _between(
            of_site - mean[..., np.newaxis] * c[:, :, np.newaxis],
            local[np.newaxis],
            components,
            is_pairing,
        )[0]
    )
    if not is_pairing:
        of_site += squared(closing, plane) / 2
    return weight * (legs + _between(of_site, rest, components, is_pairing)), weight * on_site


def _between(both: Values, bubble: Values, components: Components, is_pairing: bool) -> Values:
    """Σ_ν' A(ν, ν') X(Q; ν') c(ν, ν')ᵀ, from the products of the components of A and c."""
    matrices, values = components.matrices(is_pairing), np.empty_like(bubble)
    for first in components.blocks:
        halves = np.tensordot(both, matrices[:, first, first], (2, 0))
        for second in components.blocks:
            kernel = np.tensordot(halves, matrices[:, second, second], (2, 0))
            values[:, :, first, second] = np.tensordot(
                bubble[:, :, first, second], kernel, ((1, 2, 3), (1, 3, 5))
            )
    return values


def _times(hedin: Values, matrices: Values) -> Values:
    """Each momentum has one matrix for all nodes."""
    return np.asarray(
        (hedin.reshape(len(hedin), -1, hedin.shape[-1]) @ matrices).reshape(hedin.shape)
    )
