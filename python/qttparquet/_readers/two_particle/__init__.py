"""The table of the layouts in which other codes store a two-particle function."""

from collections.abc import Callable
from typing import NamedTuple

from qttparquet._readers.source import Source
from qttparquet._readers.two_particle import arrays, fddga, tables, triqs, w2dynamics
from qttparquet._readers.two_particle.planes import Planes


class Layout(NamedTuple):
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Planes]


LAYOUTS = {
    "g4iw_sym": Layout(w2dynamics.recognises_symmetrised, w2dynamics.read_symmetrised),
    "w2dynamics": Layout(w2dynamics.recognises, w2dynamics.read),
    "fddga": Layout(fddga.recognises, fddga.read),
    "triqs": Layout(triqs.recognises, triqs.read),
    "npz": Layout(arrays.recognises, arrays.read),
    "vert_chi": Layout(tables.recognises, tables.read),
}
"""By the values of `format=`. The first that recognises a file reads it."""


def read_planes(source: Source) -> Planes:
    name = next(name for name, layout in LAYOUTS.items() if layout.recognises(source))
    if source.format not in (None, name):
        raise source.error(
            f"format {source.format!r} cannot be right: the file looks like {name!r}"
        )
    return LAYOUTS[name].read(source)
