"""The one-particle function that goes with a two-particle one."""

import os
import re
from collections.abc import Sequence

import numpy as np

from qttparquet._readers.choice import listing
from qttparquet._readers.formats import fddga
from qttparquet._readers.formats import w2dynamics as output
from qttparquet._readers.formats.triqs.catalogue import catalogue, place_of
from qttparquet._readers.formats.triqs.hamiltonian import interaction_near
from qttparquet._readers.formats.triqs.stored import TIMES, Stored
from qttparquet._readers.functions.series import Series, from_rows, mean
from qttparquet._readers.names import Kind
from qttparquet._readers.source import SEVERAL_ORBITALS, Source
from qttparquet._readers.two_particle import arrays, w2dynamics
from qttparquet._readers.two_particle.planes import MAGNETIC_FIELD
from qttparquet._support import checks
from qttparquet._support.types import Values

Found = tuple[Series, float | None]
"""G, and the U of its file."""

_LIMIT_OF_NU_TIMES_G = 0.5, 1.5
"""For -ν Im G at the end of a table, which tends to 1."""
_MIRRORED = 1e-2
"""An array whose halves are conjugate within this has both signs of ν."""


def read_green(source: Source, near: str) -> Found | None:
    """`near` is the group of G2, which picks among several. None if the file has no G."""
    if fddga.recognises(source):
        return _of_spins(source, [fddga.series(source, "G")]), fddga.interaction(source)
    if source.archive is not None:
        return (_of_w2dynamics if w2dynamics.recognises(source) else _of_triqs)(source, near)
    if arrays.recognises(source):
        content = arrays.members(source, "G")
        return (green_of_array(source, content["G"]), None) if content else None
    table = source.whole_table()
    if table.width not in (3, 5):
        raise source.error(f"G needs the columns ν ReG ImG, got {table.width}", table.lines[0])
    nu, errors = table.values[:, 0], np.zeros(len(table.lines))
    spins = (table.values[:, 1::2] + 1j * table.values[:, 2::2]).T
    return _of_spins(source, [from_rows(source, nu, x, errors, table.lines) for x in spins]), None


def green_of_array(source: Source, array: Values) -> Series:
    """At n = 0, 1, ..., or with both signs about its middle."""
    values, beta = checks.numbers("green", array), source.require_beta("G is a plain array")
    if values.ndim != 1:
        raise source.error(f"G must have one axis, got the shape {values.shape}")
    asymmetry = np.abs(values - values[::-1].conj()).max(initial=0)
    has_both = asymmetry < _MIRRORED * np.abs(values).max(initial=0)
    series = (Series.of_both_signs if has_both else Series.of)(source, beta, values)
    return _of_spins(source, [series])


def _of_spins(source: Source, spins: Sequence[Series], cause: str = MAGNETIC_FIELD) -> Series:
    series = mean(source, spins, cause)
    last = slice(len(series.values) * 3 // 4, None)
    weight = float(np.median(-series.nu[last] * series.values[last].imag))
    if not _LIMIT_OF_NU_TIMES_G[0] < weight < _LIMIT_OF_NU_TIMES_G[1] or not series.values.all():
        raise source.error(
            f"G must fall as 1/iν, but at its end -ν Im G is {weight:.3g}; it may be another "
            "function, have another sign or factor, or belong to another β"
        )
    return series


def _of_w2dynamics(source: Source, near: str) -> Found | None:
    file, config = source.file, output.configuration(source)
    impurity = next(iter(re.findall(r"ineq-\d+", near)), "ineq-001")
    own = [near.partition("/")[0]] if near.startswith(("dmft", "stat")) else []
    for name in [*own, *output.iterations(file, ("dmft", "stat", "worm"))]:
        if (key := f"{name}/{impurity}/giw/value") not in file:
            continue
        if file[key].shape[:-1] != (1, 2):
            raise source.error(f"{key} has {SEVERAL_ORBITALS}")
        if np.nan_to_num(file[key][()]).any():
            beta = float(
                config.get("general.beta") or source.require_beta("it has no general.beta")
            )
            spins = [Series.of_both_signs(source, beta, x) for x in source.array(file[key])[0]]
            return _of_spins(source, spins), output.interaction(config)
    return None


def best_of_triqs(source: Source, near: str, kind: Kind) -> Stored | None:
    """The impurity's own G or Σ of the last iteration."""
    usable = [x for x in catalogue(source.file) if x.is_usable and not x.is_zero(source)]
    found = [
        x
        for x in usable
        if x.kind is kind or (x.kind is None and len(usable) == 1 and kind is Kind.GREEN)
    ]
    if not found:
        return None
    ranks = [
        (
            not re.search("loc|lat", x.name.rpartition("/")[2], re.I),
            len(os.path.commonpath([f"/{x.name}", f"/{near}"])),
            place_of(x).iteration or 0,
            x.mesh != TIMES,
            -len(x.name.rpartition("/")[2]),
            not x.name.rpartition("/")[2].islower(),  # TPRF has g for that of the lattice
        )
        for x in found
    ]
    if ranks.count(max(ranks)) > 1 and kind is not Kind.GREEN:
        return None
    if ranks.count(max(ranks)) > 1:
        names = listing([x.name for x in found])
        raise source.error(f"it has several G ({names}); give the values of one as green=")
    return found[ranks.index(max(ranks))]


def _of_triqs(source: Source, near: str) -> Found | None:
    if (best := best_of_triqs(source, near, Kind.GREEN)) is None:
        return None
    function = best.read(source)
    cause = MAGNETIC_FIELD + (f"; or it has {SEVERAL_ORBITALS}" if best.notes else "")
    return _of_spins(source, function.spins, cause), interaction_near(source, best.blocks[0])
