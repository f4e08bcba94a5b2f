"""The HDF5 archives of TRIQS 1.x to 3.x."""

from functools import partial

from qttparquet._bathfiles.choice import the_only
from qttparquet._bathfiles.formats import w2dynamics
from qttparquet._bathfiles.formats.triqs.catalogue import candidates
from qttparquet._bathfiles.formats.triqs.hamiltonian import impurity
from qttparquet._bathfiles.formats.triqs.stored import Stored
from qttparquet._bathfiles.functions import to_reading
from qttparquet._bathfiles.names import Kind
from qttparquet._bathfiles.source import Reading, Source


def recognises(source: Source) -> bool:
    """An archive has no mark of its own."""
    return source.archive is not None and not w2dynamics.recognises(source)


def read(source: Source) -> Reading:
    return the_only(source, {x[0].name: partial(_read, source, x) for x in candidates(source)})


def _read(source: Source, stored: list[Stored]) -> Reading:
    functions = [function.read(source) for function in stored]
    has_weiss_field = any(function.kind is Kind.WEISS for function in functions)
    reading = to_reading(source, functions, impurity(source, stored[0].blocks[0], has_weiss_field))
    return reading._replace(notes=(*stored[0].notes, *reading.notes))
