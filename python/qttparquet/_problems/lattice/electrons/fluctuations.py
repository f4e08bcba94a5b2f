"""The terms of the Schwinger-Dyson equation, by the fluctuation that an electron exchanges.

This is the parquet decomposition of Gunnarsson et al., Phys. Rev. B 93, 245102.
"""

from dataclasses import replace

from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support.workers import default_threads, start_workers

PARTS = {"irreducible": "", "charge": "d", "spin": "m", "pairing": "st"}


def parts_of_sigma(response: Response) -> dict[str, Fields]:
    fields, causal = response.of_equations.fields, response.propagator.fields
    assert fields is not None
    assert causal is not None
    if not fields.has_tail:
        raise ValueError("Σ is split only on cones; solve again, with this solution as the start")
    with start_workers(default_threads()) as workers:
        scheme, ladders = response.solved_with(workers)
        equations, phi = scheme.equations(ladders), response.vertices.reducible
        parts = {
            name: replace(fields, sigma=equations.sigma_of(x, phi)) for name, x in PARTS.items()
        }
    if causal is not fields:
        shift = causal.sigma - causal.mesh.resized(fields.sigma, fields.mesh)
        parts["causality"] = replace(causal, sigma=shift)
    return parts
