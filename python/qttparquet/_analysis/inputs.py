"""Brings G2, G, β and U together, from wherever each is given."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._readers.source import Source, open_source
from qttparquet._readers.two_particle import read_planes
from qttparquet._readers.two_particle.arrays import of_arrays
from qttparquet._readers.two_particle.green import Found, green_of_array, read_green
from qttparquet._readers.two_particle.planes import Planes
from qttparquet._support.hdf5 import is_hdf5

_ARRAYS = Path("the arrays")
"""In the place of a file's name in messages."""


class Inputs(NamedTuple):
    planes: Planes
    green: MeasuredGreen
    U: float
    doubts: tuple[str, ...]


@contextmanager
def open_inputs(
    given: object,
    format: str | None,
    green: object,
    U: float | None,
    beta: float | None,
    group: str | None,
) -> Iterator[Inputs]:
    if isinstance(green, str | os.PathLike):
        is_hdf5(Path(green))  # if it is missing, that must not pass for damage to the other file
    with ExitStack() as files:
        if isinstance(given, str | os.PathLike):
            source = files.enter_context(open_source(Path(given), format, group, beta))
            planes = read_planes(source)
        else:
            source = Source(_ARRAYS, None, beta=beta)
            planes = of_arrays(source, given)
        beta = _agreed(source, "beta", {"the argument": beta, "G2": planes.beta})
        series, U_of_green = _green(replace(source, beta=beta), planes, green)
        if beta is not None and abs(series.beta - beta) > series.beta_slack + SAME_NUMBER * beta:
            raise source.error(f"G belongs to another β: it has {series.beta:g}, and G2 {beta:g}")
        U = _agreed(source, "U", {"the argument": U, "G2": planes.U, "G": U_of_green})
        if U is None:
            raise source.error("no file tells U; give it with U=")
        if len(series.values) < planes.half // 2:
            raise source.error(
                f"G has {len(series.values)} positive frequencies, and G2 {planes.half}; "
                "G must reach as far as the legs of G2"
            )
        beta = beta or series.beta
        if planes.is_over_beta:
            planes = replace(planes, factor=beta, is_over_beta=False)
        yield Inputs(planes, MeasuredGreen(beta, series.values), U, series.doubts)


def _green(source: Source, planes: Planes, green: object) -> Found:
    if green is None:
        found = (
            None
            if planes.title == "table" or source.path is _ARRAYS
            else read_green(source, planes.group)
        )
        if found is None:
            raise source.error(
                "G2 comes without G; give it with green=, as the file of the one-particle run "
                "(gm_wim, 1p-data.hdf5) or as an array"
            )
        return found
    if not isinstance(green, str | os.PathLike):
        return green_of_array(source, np.asarray(green)), None
    with open_source(Path(green), beta=source.beta) as other:
        if (found := read_green(other, planes.group)) is None:
            raise other.error("the file holds no G on Matsubara frequencies")
        return found


def _agreed(source: Source, name: str, values: dict[str, float | None]) -> float | None:
    known = {origin: value for origin, value in values.items() if value is not None}
    first = next(iter(known.values()), None)
    if first is not None and not np.allclose([*known.values()], first, SAME_NUMBER, 0):
        listed = ", ".join(f"{value:g} in {origin}" for origin, value in known.items())
        raise source.error(f"{name} differs: it is {listed}")
    return first
