"""DMFT by TRIQS/cthyb, as a program for the Python of its own environment.

It takes the model as JSON, and prints Σ of the last cycles.
"""

import json
import sys

import numpy as np
from triqs.operators import n
from triqs.utility import mpi
from triqs_cthyb import Solver

_FREQUENCIES, _TRUSTED = 256, 8
"""Beyond the second, a fit of the tail replaces the noisy Σ."""
_SPINS = "up", "down"


def main(U: float, beta: float, level: float, energies: list[float], samples: list[int]) -> None:
    solver = Solver(beta, [(x, 1) for x in _SPINS], n_iw=_FREQUENCIES, n_tau=6 * _FREQUENCIES + 1)
    z = np.array([complex(x) for x in solver.G0_iw.mesh])
    sigma, found = np.full(len(z), U / 2, complex), []
    for cycle, count in enumerate(samples):
        local = (1 / (z - level - sigma - np.array(energies)[:, np.newaxis])).mean(axis=0)
        for _, block in solver.G0_iw:
            block.data[:, 0, 0] = 1 / (1 / local + sigma)
        solver.solve(
            h_int=U * n("up", 0) * n("down", 0),
            n_cycles=count // mpi.size,
            length_cycle=50,
            n_warmup_cycles=2000,
            random_seed=1000 * cycle + mpi.rank,
            measure_density_matrix=True,
            use_norm_as_weight=True,
            perform_tail_fit=True,
            fit_min_n=_TRUSTED,
            fit_max_n=3 * _TRUSTED,
            fit_max_moment=4,
            verbosity=0,
        )
        sigma = np.mean([block.data[:, 0, 0] for _, block in solver.Sigma_iw], axis=0)
        found.append(sigma[_FREQUENCIES : _FREQUENCIES + _TRUSTED].view(float).tolist())
    if mpi.is_master_node():
        print("\n" + json.dumps(found))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
