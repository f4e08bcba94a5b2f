"""All the orders that the form factors of a solution can show."""

from contextlib import suppress
from itertools import product

import numpy as np

from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._support.types import Reals

ORDERS = {"d": "charge", "m": "spin", "s": "singlet", "t": "triplet"}


def static_susceptibilities(solution: LatticeSolution) -> dict[tuple[str, str], Reals]:
    """On the zone, by channel and form factor."""
    zone, found = tuple(np.indices(solution.model.lattice.shape)), {}
    for r, name in product(ORDERS, solution.form_factors):
        with suppress(ValueError):  # pairs have only one parity
            found[r, name] = solution.susceptibility(r, name, 0, zone).real
    return found


def peaks_of_form_factors(
    solution: LatticeSolution,
) -> dict[tuple[str, str], tuple[float, tuple[int, ...]]]:
    return {
        key: (float(chi.max()), tuple(np.argwhere(chi >= chi.max() * (1 - 1e-9))[0].tolist()))
        for key, chi in static_susceptibilities(solution).items()
    }
