"""The terms of the Schwinger-Dyson equation, by the fluctuation that an electron exchanges.

This is the parquet decomposition of Gunnarsson et al., Phys. Rev. B 93, 245102.
"""

from dataclasses import replace

from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.theory import Closing, Lines
from qttparquet._problems.lattice.results.response import Response
from qttparquet._step.step import terms_of_sigma
from qttparquet._support.workers import default_threads, start_workers

_EXCHANGED = {"charge": "d", "spin": "m", "pairing": "st"}


def parts_of_sigma(response: Response) -> dict[str, SigmaOnSites]:
    electrons, theory, state = response.of_equations, response.theory, response.record.state
    sigma, causal, mesh = electrons.sites, response.propagator.sites, response.mesh
    assert sigma is not None
    assert causal is not None
    if not sigma.has_tail:
        raise ValueError("Σ is split only on cones; solve again, with this solution as the start")
    parts = dict.fromkeys(_EXCHANGED, 0 * sigma.values)
    with start_workers(default_threads()) as workers:
        basis = response.basis(workers)
        for name, channels in _EXCHANGED.items() if theory.closing is not Closing.NONE else ():
            terms = terms_of_sigma(state, theory, basis, channels)
            if theory.lines is Lines.DUAL:  # each term of Σ̃ enters Σ over 1 + gΣ̃
                whole = electrons.hartree + sigma.of_momenta
                terms = basis.dual_fermions(basis.nodes_of_sigma).screened(terms, whole)
            parts[name] = mesh.to_sites(terms)
    parts = {"irreducible": sigma.values - sum(parts.values()), **parts}
    found = {name: replace(sigma, values=x) for name, x in parts.items()}
    if causal is not sigma:
        shift = causal.values - causal.mesh.resized(sigma.values, mesh)
        found["causality"] = replace(causal, values=shift)
    return found
