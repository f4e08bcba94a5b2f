"""Random doped impurities, coupled so strongly that most have several solutions."""

import numpy as np

import qttparquet as qp
from qttparquet._solver.arguments import check_request
from qttparquet._solver.branches.choice import Choice, choose
from qttparquet._solver.branches.continuation import Continuation
from qttparquet._support.workers import Workers
from tests.oracles.diagonalisation import Diagonalised


def doped_model(seed):
    random = np.random.default_rng(seed)
    count, beta, side = random.integers(2, 4), random.uniform(3, 10), random.choice([-1, 1])
    energies, hoppings = random.uniform(-1.2, 1.2, count), random.uniform(0.25, 0.55, count)
    U = random.uniform(0.7, 1.4) / Diagonalised(0, beta, 0, energies, hoppings).static_chi_m()
    filling = {"density": 1 - side * random.uniform(0.25, 0.45)}
    if seed % 2:
        filling = {"level": U * (side * random.uniform(0.25, 0.53) - 0.5)}
    return qp.AndersonImpurity(U, beta, qp.DiscreteBath(energies, hoppings), **filling)


def paths_of(model):
    request, irreducible = check_request(model, irreducible="parquet")
    return Continuation.of(request, irreducible, Workers())


def errors_of_the_solutions(model):
    """Of Σ against exact diagonalisation, in units of U; first that of the chosen solution."""
    choice, n, errors = choose(paths_of(model)), np.arange(4), []
    for branch in [choice.chosen, *choice.others] if isinstance(choice, Choice) else []:
        found, bath = branch.record.propagator, model.bath
        exact = Diagonalised(model.U, model.beta, found.level, bath.energies, bath.hoppings)
        errors.append(abs(found.sigma(n) - exact.sigma(n)).max() / model.U)
    return errors
