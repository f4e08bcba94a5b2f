"""Puts a local Λ into the tensors of an engine."""

from collections.abc import Callable, Mapping
from functools import partial

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._engines.base import Engine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import StoredTensor, Truncation
from qttparquet._models.exact_atom import ExactAtom
from qttparquet._models.given_vertex import Table
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.model import Model, interaction_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.types import Integers, Values
from qttparquet._support.workers import Workers

_NOT_REAL = 1e-10
"""Relative; well above the round-off that let Λ count as real at the probes."""


def functions_of(
    irreducible: Irreducible, model: Model, box: Box
) -> Mapping[str, Callable[..., Values]] | None:
    """None for the bare interaction."""
    if irreducible.given is not None:
        return irreducible.given.parts_on(box)
    is_bare = irreducible.name != "exact" or model.U == 0
    return None if is_bare else ExactAtom(model.U, model.beta).Lambda


def store_irreducible(
    model: Model,
    irreducible: Irreducible,
    symmetries: Symmetries,
    threshold: float,
    workers: Workers,
) -> Mapping[str, StoredTensor]:
    """`threshold` is in units of U."""
    if irreducible.stored:
        return irreducible.stored
    engine = symmetries.engine
    axes = engine.box.axes(OF_VERTEX)
    if (parts := functions_of(irreducible, model, engine.box)) is None:
        return {r: engine.constant(interaction_of(model).on_site(r), axes) for r in CHANNELS}
    size = abs(model.U) or (irreducible.given.size if irreducible.given else 0)

    def truncation(r: str) -> Truncation:
        return Truncation(f"Lambda {r}", threshold * size, denoise=True, impact=1, is_input=True)

    def store(r: str) -> StoredTensor:
        part = parts[r]
        if isinstance(part, Table):  # every entry counts, so nothing is left to sampling
            return engine.adopt(part.excess(), 1, truncation(r), offset=part.bare)
        function = part if engine.is_complex else partial(_real, part, size)
        if irreducible.given is not None:  # its limit at large ω is not known
            return engine.store(engine.sample(function, axes), truncation(r))
        return symmetries.interpolate(function, interaction_of(model).on_site(r), truncation(r))

    return workers.run(symmetries.tasks(store, truncation))


def store_reference(
    reference: Reference, engine: Engine, workers: Workers
) -> Mapping[str, StoredTensor]:
    """Its full vertex, which takes the place of Λ."""
    assert isinstance(engine, ConeEngine)
    full = reference.on_cones(engine.box, workers)
    return {r: engine.vertex(x.array, x.is_pairing) for r, x in full.items()}


def _real(part: Callable[..., Values], size: float, *indices: Integers) -> Values:
    values = part(*indices)
    if values.dtype.kind == "c" and abs(values.imag).max() > _NOT_REAL * max(
        size, abs(values.real).max()
    ):
        raise ValueError(
            "the irreducible vertex is real at all low frequencies and probes, but complex at "
            f"(n, n', m) = {tuple(int(index[abs(values.imag).argmax()]) for index in indices)}"
        )
    return values.real
