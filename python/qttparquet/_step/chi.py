"""The local susceptibilities of a state."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._domain.cones import Cones
from qttparquet._engines.tensor import StoredTensor, stored
from qttparquet._ladders.chi import averaged_chi
from qttparquet._ladders.row_sums import FAR_INDEX
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.observables import pauli_error, pauli_error_of
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.state import State
from qttparquet._parquet.theory import Closing, Theory
from qttparquet._step.one_orbital import ScalarBasis
from qttparquet._support.types import Integers, Reals, Values


def local_chi(
    state: State, theory: Theory, basis: ScalarBasis, electrons: Propagator, thresholds: Thresholds
) -> tuple[Mapping[str, StoredTensor], float]:
    """χ_d and χ_m; and by how much they miss the Pauli sum rule."""
    engine, impurity = basis.engine, basis.impurity

    def sampled(chi: Callable[[str, Integers], Values]) -> dict[str, StoredTensor]:
        axes = engine.box.axes(OF_OMEGA)
        return {r: stored(engine.sample(partial(chi, r), axes)) for r in UP_DOWN}

    if impurity and theory.closing is Closing.NONE:
        return sampled(impurity.chi), pauli_error_of(impurity.chi, impurity.propagator)
    if basis.zone and (ladders := basis.diagrams(state, theory, thresholds).ladders):
        chi, error = averaged_chi(ladders)
        return sampled(chi), error

    if impurity:
        of_dual = partial(_of_dual_fermions, basis.diagrams(state, theory, None).local, impurity)
        return sampled(of_dual), pauli_error_of(of_dual, electrons)
    loops = basis.loops(electrons, state, thresholds)
    local, bubble = Equations(loops, basis.rung, state.phi), loops.bubble()
    found = basis.workers.run({r: partial(local.susceptibility, r, bubble) for r in UP_DOWN})
    closed_legs = [x for _, x in found.values()]
    return {r: x for r, (x, _) in found.items()}, pauli_error(electrons, closed_legs)


def _of_dual_fermions(local: Equations, impurity: Reference, r: str, m: Integers) -> Reals:
    """χ = (u - W)/u², where W is the limit of F at two large frequencies, as on a lattice."""
    box, U = local.loops.engine.box, local.loops.propagator.U
    assert isinstance(box, Cones)
    last = box.axis.listed[-2]
    known = np.abs(m).clip(max=last)
    if U:
        added = local.phi[r](np.array(np.broadcast_arrays(FAR_INDEX, FAR_INDEX // 3, known))) / U**2
    else:
        added = local.loops.bubble()(known[np.newaxis])
    return np.asarray(impurity.chi(r, m) - added.real * (last / np.abs(m).clip(min=last)) ** 2)
