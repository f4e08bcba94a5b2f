"""One step of the parquet equations, for any theory on any basis."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qttparquet._engines.tensor import Tensor, stored
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.state import Draft, State, StateOf, computed
from qttparquet._parquet.theory import Closing, Rung, Theory
from qttparquet._step.basis import AnyRest, Basis
from qttparquet._step.one_orbital import ScalarBasis
from qttparquet._support.types import Values
from qttparquet._support.workers import After

_IN_SIGMA = {r: channel.in_sigma for r, channel in CHANNELS.items()}
_IN_SIGMA_WITH_TWINS = {"d": 3 * _IN_SIGMA["d"], "m": _IN_SIGMA["m"]}
"""With particle-hole symmetry, the singlet adds twice what the density channel does."""


def step(
    state: State, theory: Theory, basis: Basis[Any], thresholds: Thresholds | None = None
) -> Draft:
    """The Φ and Σ that the Bethe-Salpeter and Schwinger-Dyson equations make of a state."""
    if theory.closing is Closing.NONE:
        return state
    local, ladders = basis.diagrams(state, theory, thresholds)
    channels, workers = basis.channels(theory), basis.workers
    products = local.bethe_salpeter(channels)

    if ladders is None:  # then Σ need not wait for Φ
        found = computed(products, local.schwinger_dyson, workers)
        new = StateOf({**state.phi, **basis.symmetries.with_twins(found.phi)}, found.sigma)
        if theory.rung is Rung.IRREDUCIBLE:
            return new
        return basis.with_sigma(new.phi, basis.at_nodes(new.sigma), local, state)

    rest = basis.rest(ladders, _IN_SIGMA_WITH_TWINS if basis.symmetries.twins else _IN_SIGMA)
    products |= {f"whole {r}": After((r,), partial(rest.added_to, r)) for r in channels}
    sums = workers.run(products)
    phi = {**local.phi, **basis.symmetries.with_twins({r: sums[f"whole {r}"] for r in channels})}
    sigma = _closed(local, phi, rest, basis)
    return rest.completed(basis.with_sigma(phi, sigma, local, state), state)


def terms_of_sigma(state: State, theory: Theory, basis: ScalarBasis, channels: str) -> Values:
    """The terms of a lattice's Schwinger-Dyson equation that have the Φ of these channels."""
    local, ladders = basis.diagrams(state, theory, None)
    assert ladders is not None

    def closed(kept: str) -> Values:
        phi = {r: (state.phi if r in kept else basis.no_phi)[r] for r in CHANNELS}
        rest = basis.rest(ladders, {r: x * (r in kept) for r, x in _IN_SIGMA.items()})
        return _closed(local, phi, rest, basis)

    return np.asarray(closed(channels) - closed(""))


def _closed(
    local: Equations, phi: Mapping[str, Tensor], rest: AnyRest, basis: Basis[Any]
) -> Values:
    """The Schwinger-Dyson equation at each momentum. The ladders are exact, so Φ is the new one."""
    on_site = replace(local, phi={r: stored(x) for r, x in phi.items()}).schwinger_dyson()
    return np.asarray(basis.at_nodes(on_site) + rest.sigma)
