"""The physics of a solution with several orbitals, in lines of text."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from qttparquet._analysis.orbitals.measured import OrbitalVertex
from qttparquet._cli.output.cells import cell, row
from qttparquet._exact.orbitals.result import OrbitalDiagonalized
from qttparquet._problems.lattice.results.orders import ORDERS
from qttparquet._problems.orbitals.results.instabilities import Instability
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._results.orbitals import OfOrbitals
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
    lines = _by_orbital(solution, numbers, level, digits)
    if is_finished(solution) and (found := solution.instabilities()):
        lines += ["", "leading instabilities, which set in at an eigenvalue of 1"]
        lines += [in_columns("order", "eigenvalue", "chi") + "  q and pattern"]
        lines += [
            in_columns(ORDERS[x.channel], x.eigenvalue, x.susceptibility) + f"  {_in_words(x)}"
            for x in found
        ]
    return lines


def lines_of_impurity(impurity: OrbitalDiagonalized | OrbitalVertex, digits: int) -> list[str]:
    numbers = {"density": impurity.density, "error_estimate": impurity.error_estimate}
    numbers |= {f"static chi_{r}": impurity.susceptibility(r) for r in impurity.chi}
    return [
        getattr(impurity, "description", None) or repr(impurity),
        *(f"warning: {message}" for message in impurity.warnings),
        "",
        *_by_orbital(impurity, numbers, getattr(impurity, "level", None), digits),
    ]


def _by_orbital(
    result: OfOrbitals, numbers: Mapping[str, float], level: Any, digits: int
) -> list[str]:
    sigma = result.sigma(0).diagonal()
    columns = {"level": level.diagonal()} if np.ndim(level) else {}
    columns |= {"occupation": result.occupation.diagonal(), "double": result.double_occupancy}
    columns |= {"Z": result.quasiparticle_weight, "Re Sigma": sigma.real, "Im Sigma": sigma.imag}
    return [
        *(f"{name:<22}{cell(x, digits)}" for name, x in numbers.items()),
        "",
        "for one spin, and at the lowest frequency",
        row(digits, "orbital", *columns),
        *(row(digits, str(a), *x) for a, x in enumerate(zip(*columns.values(), strict=True))),
    ]


def _in_words(instability: Instability) -> str:
    entries = (
        f"[{a},{b}] {x.real if abs(x.imag) < _SHOWN else x:.2f}"
        for (a, b), x in np.ndenumerate(instability.pattern)
        if abs(x) >= _SHOWN
    )
    return f"{instability.q}: " * bool(instability.q) + ", ".join(entries)
