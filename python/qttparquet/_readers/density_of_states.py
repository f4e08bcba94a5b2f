"""A density of states from a text table."""

import os
import re
from pathlib import Path

import numpy as np

from qttparquet._models.densities import DensityOfStates
from qttparquet._readers.source import open_source
from qttparquet._support import checks
from qttparquet._support.types import Reals

_BROKEN_ROW = re.compile(r"(?![#!%].*\s)[^=:]*\d[.,]\d+(e[-+]?\d+)?\W*", re.I)
"""It ends in a number, and is no remark or setting. As a title, it would cut off the band."""
_ALIKE = 1e-3
"""Relative; two spins differ by no more in a calculation without magnetism."""
_INTEGRAL = 0.05
"""Relative; a code may sum its density of states otherwise than by trapezoids."""


def read_density_of_states(
    path: str | os.PathLike[str], column: int | None = None
) -> DensityOfStates:
    """Reads a table whose first column is the energy, for DMFT.

    It may have a title and remarks, and any usual separator. Further columns that repeat the
    density of states, as a second spin does, or that are its integral, are left out.

    Args:
        path: The text file, of up to 100 000 rows. It must hold the one band that is meant.
        column: That of the density of states, counted from 1. It is needed only if several differ.

    Returns:
        The `DensityOfStates`, normalised to one state for each spin.

    Raises:
        ValueError: If the table is broken or ambiguous, or its values are no density of states.
        OSError: If the file cannot be read.

    Example:
        >>> import pathlib
        >>> import qttparquet as qp
        >>> _ = pathlib.Path("dos.dat").write_text("# E  DOS\\n-1 0\\n0 1\\n1 0\\n")
        >>> qp.read_density_of_states("dos.dat")
        <DensityOfStates of 3 points, from -1 to 1>
    """
    with open_source(Path(path)) as source:
        table = source.whole_table()
        above = source.lines[int(table.lines[0]) - 2] if table.lines[0] > 1 else None
    if above and _BROKEN_ROW.fullmatch(above.text.strip()):
        raise source.error(f"{above.text.strip()!r} is no row of numbers", above.number)
    if table.width < 2:
        raise source.error("a density of states needs a column of energies and one of values")
    energies, *others = table.values.T
    steps = np.diff(energies)
    if steps.any() and (is_back := steps * np.sign(energies[-1] - energies[0] or 1) < 0).any():
        raise source.error(
            "the energies turn back here; they must be the first column, of one block of rows",
            table.lines[1 + is_back.argmax()],
        )
    if column is not None:
        others = [others[checks.integer("column", column, 2, table.width) - 2]]
    for number, other in enumerate(others[1:], 3):
        if not _follows_from(energies, others[0], other):
            raise source.error(
                f"columns 2 and {number} hold different functions; name the density of states "
                "with column="
            )
    try:
        return DensityOfStates(energies, others[0])
    except ValueError as error:
        raise source.error(str(error)) from None


def _follows_from(energies: Reals, rho: Reals, other: Reals) -> bool:
    """Whether it is the same up to a sign, or a multiple of the integral."""
    if np.abs(np.abs(other) - np.abs(rho)).max() <= _ALIKE * np.abs(rho).max():
        return True
    integral = np.r_[0, np.cumsum(np.diff(energies) * (rho[1:] + rho[:-1]))]
    rise = other - other[0]
    scale = integral[-1] * rise[-1]
    misses = np.abs(rise * integral[-1] - integral * rise[-1])
    return bool(scale and misses.max() < _INTEGRAL * abs(scale))
