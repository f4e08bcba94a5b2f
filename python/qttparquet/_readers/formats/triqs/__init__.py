"""The HDF5 archives of TRIQS 1.x to 3.x."""

from functools import partial

from qttparquet._readers.choice import the_only
from qttparquet._readers.formats import w2dynamics
from qttparquet._readers.formats.triqs.catalogue import candidates
from qttparquet._readers.formats.triqs.hamiltonian import impurity
from qttparquet._readers.formats.triqs.stored import Stored
from qttparquet._readers.functions.to_bath import to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import Reading, Source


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
