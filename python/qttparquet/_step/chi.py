"""The local susceptibilities of a state."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._dyson.dual import DualFermions
from qttparquet._engines.tensor import StoredTensor, stored
from qttparquet._ladders.chi import Chi
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.observables import pauli_error, pauli_error_of
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import State
from qttparquet._parquet.theory import Closing, Lines, Theory
from qttparquet._step.basis import Basis
from qttparquet._support.types import Integers, Values


def local_chi(
    state: State, theory: Theory, basis: Basis, electrons: Propagator, thresholds: Thresholds
) -> tuple[Mapping[str, StoredTensor], float]:
    """χ_d and χ_m; and by how much they miss the Pauli sum rule."""
    engine, impurity = basis.engine, basis.impurity

    def sampled(chi: Callable[[str, Integers], Values]) -> dict[str, StoredTensor]:
        axes = engine.box.axes(OF_OMEGA)
        return {r: stored(engine.sample(partial(chi, r), axes)) for r in UP_DOWN}

    if impurity and theory.closing is Closing.NONE:
        return sampled(impurity.chi), pauli_error_of(impurity.chi, impurity.propagator)
    if basis.zone and (ladders := basis.diagrams(state, theory, thresholds).ladders):
        chi, error = Chi(ladders).local()
        return sampled(chi), error

    loops = basis.loops(electrons, state, thresholds)
    local, bubble = Equations(loops, basis.rung, state.phi, theory), loops.bubble()
    if theory.lines is Lines.DUAL:  # the legs of the vertex are G/(1 + gΣ̃)
        legs = basis.dual_lines(electrons, DualFermions.leg)
        local = replace(local, loops=basis.loops(legs, state, thresholds))
    found = basis.workers.run({r: partial(local.susceptibility, r, bubble) for r in UP_DOWN})
    if impurity is None:
        closed_legs = [x for _, x in found.values()]
        return {r: x for r, (x, _) in found.items()}, pauli_error(electrons, closed_legs)

    own = {r: basis.alone.susceptibility(r, basis.alone.loops.bubble())[0] for r in UP_DOWN}

    def as_difference(r: str, m: Integers) -> Values:
        """The impurity's χ plus a difference, so that the errors of the nodes cancel."""
        points = m[np.newaxis]
        return np.asarray(impurity.chi(r, m) + (found[r][0](points) - own[r](points)).real)

    return sampled(as_difference), pauli_error_of(as_difference, electrons)
