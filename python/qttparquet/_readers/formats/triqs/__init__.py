"""The HDF5 archives of TRIQS 1.x to 3.x."""

from collections.abc import Sequence
from functools import partial

from qttparquet._readers.choice import the_only
from qttparquet._readers.formats import fddga, w2dynamics
from qttparquet._readers.formats.triqs.catalogue import Plan, candidates
from qttparquet._readers.formats.triqs.hamiltonian import impurity, survey
from qttparquet._readers.formats.triqs.stored import Stored
from qttparquet._readers.functions.series import Series
from qttparquet._readers.functions.to_bath import to_reading, witness
from qttparquet._readers.names import Kind
from qttparquet._readers.orbitals.bath import matrix_reading
from qttparquet._readers.orbitals.triqs import matrices_of, stated_near, structure_of
from qttparquet._readers.source import BathFileError, Reading, Source


def recognises(source: Source) -> bool:
    """An archive has no mark of its own."""
    is_other = w2dynamics.recognises(source) or fddga.recognises(source)
    return source.archive is not None and not is_other


def read(source: Source) -> Reading:
    shifting = survey(source)
    plans = {plan.functions[0].name: plan for plan in candidates(source)}
    return the_only(
        source, {name: partial(_read, source, x, shifting) for name, x in plans.items()}
    )


def _read(source: Source, plan: Plan, shifting: str) -> Reading:
    first = plan.functions[0]
    if structure := structure_of(first):
        has_weiss_field = Kind.WEISS in (source.kind, *(x.kind for x in plan.functions))
        stated_terms = stated_near(source, first.blocks[0], structure, has_weiss_field)
        return matrix_reading(
            source, [matrices_of(source, x) for x in plan.functions], *stated_terms
        )
    try:
        functions = [function.read(source) for function in plan.functions]
        has_weiss_field = any(function.kind is Kind.WEISS for function in functions)
        green = next(filter(None, (witness(partial(_spins, source, x)) for x in plan.greens)), None)
        stated = impurity(source, first.blocks[0], has_weiss_field, shifting)
        reading = to_reading(source, functions, stated._replace(green=green))
    except BathFileError as error:
        if first.kind or source.kind:
            raise
        cause = f"nothing names {first.name!r} as Δ or G0, and it is no Δ: {error.cause}"
        raise source.error(cause) from None
    return reading._replace(notes=(*first.notes, *reading.notes))


def _spins(source: Source, function: Stored) -> Sequence[Series]:
    return function.read(source).spins
