"""The conductivity, the current's response, the structure factors and the NMR rate as columns."""

import argparse
from collections.abc import Callable

import numpy as np

from qttparquet._cli.output.tables import USUAL_MATSUBARA, count_of, momenta_of
from qttparquet._domain.matsubara import bosonic
from qttparquet._exports import optical_frequencies
from qttparquet._problems import OnLattice
from qttparquet._support import checks
from qttparquet._support.types import Values

_MOST_MATSUBARA, _MOST_REAL = 2**10, 2**14


def _conductivity(solution: OnLattice, options: argparse.Namespace) -> dict[str, Values]:
    usual = optical_frequencies(solution.model)
    reach = usual[-1] if options.spectrum is None else options.spectrum
    count = count_of(options, len(usual) - 1, _MOST_REAL)
    omega = np.linspace(0, checks.positive("--spectrum", reach), count + 1)
    sigma, error = solution.conductivity(omega, options.direction, with_error=True)
    return {"omega": omega, "sigma": sigma, "sigma_error": error}


def _current(solution: OnLattice, options: argparse.Namespace) -> dict[str, Values]:
    m = np.arange(count_of(options, USUAL_MATSUBARA, _MOST_MATSUBARA))
    response = solution.current_response(m, options.direction)
    return {"m": m, "omega": bosonic(m, solution.model.beta), "response": response}


def _structure_factors(solution: OnLattice, options: argparse.Namespace) -> dict[str, Values]:
    places, q = momenta_of(solution, options)
    if q is None:
        raise ValueError("structure factors need --momentum, --path or --zone")
    table = places | {f"S_{r}": solution.structure_factor(r, q) for r in "dm"}
    return {name: x.ravel() for name, x in table.items()}


def _nmr_rate(solution: OnLattice, _: argparse.Namespace) -> dict[str, Values]:
    rate, error = solution.nmr_rate(with_error=True)
    return {"nmr_rate": np.array([rate]), "nmr_rate_error": np.array([error])}


_Table = Callable[[OnLattice, argparse.Namespace], dict[str, Values]]
RESPONSES: dict[str, tuple[_Table, set[str]]] = {
    "conductivity": (_conductivity, {"spectrum", "frequencies", "direction"}),
    "current": (_current, {"frequencies", "direction"}),
    "structure-factors": (_structure_factors, {"momentum", "path", "zone"}),
    "nmr-rate": (_nmr_rate, set()),
}
"""Each with the options that it takes."""


def of(solution: OnLattice, options: argparse.Namespace) -> dict[str, Values]:
    table, own = RESPONSES[options.response]
    for name in sorted({"vertex", "triqs"}.union(*(x for _, x in RESPONSES.values())) - own):
        if getattr(options, name) not in (None, False):
            raise ValueError(f"--response {options.response} takes no --{name}")
    return table(solution, options)
