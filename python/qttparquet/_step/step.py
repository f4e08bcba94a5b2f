"""One step of the parquet equations, for any theory on any basis."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._engines.tensor import Tensor, stored
from qttparquet._ladders.bonds.rest import fock_term
from qttparquet._ladders.ladders import Ladders
from qttparquet._ladders.rest import Rest
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.state import Draft, State, StateOf, computed
from qttparquet._parquet.theory import Closing, Lines, Rung, Theory
from qttparquet._step.basis import Basis
from qttparquet._support.types import Values
from qttparquet._support.workers import After

_IN_SIGMA = {r: channel.in_sigma for r, channel in CHANNELS.items()}
_IN_SIGMA_WITH_TWINS = {"d": 3 * _IN_SIGMA["d"], "m": _IN_SIGMA["m"]}
"""With particle-hole symmetry, the singlet adds twice what the density channel does."""


class Sigma(NamedTuple):
    """The self-energy of the electrons, at the momenta and nodes of a basis."""

    dynamic: Values
    hartree_density: float | None = None


def step(state: State, theory: Theory, basis: Basis, thresholds: Thresholds | None = None) -> Draft:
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
        sigma = of_electrons(basis.at_nodes(new.sigma), local, basis)
        return StateOf(new.phi, basis.sigma(sigma.dynamic, state.sigma), sigma.hartree_density)

    rest = Rest(ladders, _IN_SIGMA_WITH_TWINS if basis.symmetries.twins else _IN_SIGMA)
    products |= {f"whole {r}": After((r,), partial(rest.added_to, r)) for r in channels}
    sums = workers.run(products)
    phi = {**local.phi, **basis.symmetries.with_twins({r: sums[f"whole {r}"] for r in channels})}
    sigma = of_electrons(_closed(local, phi, ladders, rest, basis), local, basis)
    bonds, fock = state.bonds, None
    if bonds and ladders.bonds:
        on_quartets = workers.run({r: partial(rest.on_quartets, r) for r in channels})
        bonds = replace(bonds, phi=on_quartets, log_margins=ladders.bonds.next_log_margins())
        fock = fock_term(ladders.bubbles.electrons, bonds.bonds)
    new_sigma = basis.sigma(sigma.dynamic, state.sigma, fock)
    return StateOf(phi, new_sigma, sigma.hartree_density, ladders.next_peaks(), bonds)


def of_electrons(diagrams: Values, local: Equations, basis: Basis) -> Sigma:
    """Σ, from the right-hand side of the Schwinger-Dyson equation.

    Around an impurity that is Σ - σ. For dual fermions it is Σ̃ without its Hartree diagram.
    """
    if basis.impurity is None:
        return Sigma(diagrams)
    impurity, n = basis.impurity.propagator, basis.nodes_of_sigma
    if local.theory.lines is not Lines.DUAL:
        return Sigma(impurity.dynamic_sigma(n) + diagrams)
    assert isinstance(local.loops, ConeLoops)
    static, tadpole = basis.tadpole(local.loops)
    added = basis.dual_fermions(n).added_sigma(diagrams + static + basis.at_nodes(tadpole))
    density = impurity.density + 2 * static / (impurity.U or 1)
    return Sigma(impurity.dynamic_sigma(n) + added - static, density)


def terms_of_sigma(state: State, theory: Theory, basis: Basis, channels: str) -> Values:
    """The terms of a lattice's Schwinger-Dyson equation that have the Φ of these channels."""
    local, ladders = basis.diagrams(state, theory, None)
    assert ladders is not None

    def closed(kept: str) -> Values:
        phi = {r: (state.phi if r in kept else basis.no_phi)[r] for r in CHANNELS}
        rest = Rest(ladders, {r: x * (r in kept) for r, x in _IN_SIGMA.items()})
        return _closed(local, phi, ladders, rest, basis)

    return np.asarray(closed(channels) - closed(""))


def _closed(
    local: Equations, phi: Mapping[str, Tensor], ladders: Ladders, rest: Rest, basis: Basis
) -> Values:
    """The Schwinger-Dyson equation at each momentum. The ladders are exact, so Φ is the new one."""
    on_site = replace(local, phi={r: stored(x) for r, x in phi.items()}).schwinger_dyson()
    return np.asarray(basis.at_nodes(on_site) + ladders.bubbles.mesh.to_momenta(rest.sigma))
