"""The physics of a solution with several orbitals, in lines of text."""

from functools import partial

import numpy as np

from qttparquet._cli.output.cells import cell, row
from qttparquet._problems.lattice.results.orders import ORDERS
from qttparquet._problems.orbitals.results.instabilities import Instability
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._results.result import is_finished

_SHOWN = 5e-3
"""A smaller entry of a pattern would be printed as zero."""


def lines_of(solution: OrbitalSolution, digits: int) -> list[str]:
    level, in_columns = solution.level, partial(row, digits)
    numbers = {"level": level} if np.ndim(level) == 0 else {}
    numbers |= {x: getattr(solution, x) for x in ("density", "potential_energy")}
    if isinstance(solution, OrbitalLatticeSolution):
        numbers |= {
            x: getattr(solution, x) for x in ("kinetic_energy", "energy", "correlation_length")
        }
    if is_finished(solution):
        numbers["pauli_error"] = solution.pauli_error
    sigma = solution.sigma(0).diagonal()
    columns = {"level": level.diagonal()} if np.ndim(level) else {}
    columns |= {"occupation": solution.occupation.diagonal(), "double": solution.double_occupancy}
    columns |= {"Z": solution.quasiparticle_weight, "Re Sigma": sigma.real, "Im Sigma": sigma.imag}
    lines = [
        *(f"{name:<22}{cell(x, digits)}" for name, x in numbers.items()),
        "",
        "for one spin, and at the lowest frequency",
        in_columns("orbital", *columns),
        *(in_columns(str(a), *x) for a, x in enumerate(zip(*columns.values(), strict=True))),
    ]
    if is_finished(solution) and (found := solution.instabilities()):
        lines += ["", "leading instabilities, which set in at an eigenvalue of 1"]
        lines += [in_columns("order", "eigenvalue", "chi") + "  q and pattern"]
        lines += [
            in_columns(ORDERS[x.channel], x.eigenvalue, x.susceptibility) + f"  {_in_words(x)}"
            for x in found
        ]
    return lines


def _in_words(instability: Instability) -> str:
    entries = (
        f"[{a},{b}] {x.real if abs(x.imag) < _SHOWN else x:.2f}"
        for (a, b), x in np.ndenumerate(instability.pattern)
        if abs(x) >= _SHOWN
    )
    return f"{instability.q}: " * bool(instability.q) + ", ".join(entries)
