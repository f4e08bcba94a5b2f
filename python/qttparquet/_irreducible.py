"""The fully irreducible vertex Λ, which is the input of the parquet equations."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qttparquet import _checks, _vertex_checks
from qttparquet._atom import FIRST_DIVERGENCE, ExactAtom
from qttparquet._channels import CHANNELS
from qttparquet._engines.base import Tensor, Truncation
from qttparquet._engines.tensors import Grid
from qttparquet._given_vertex import GivenVertex, Table
from qttparquet._matsubara import Box
from qttparquet._models import HubbardAtom, Model, is_symmetric
from qttparquet._symmetries import Symmetries
from qttparquet._types import Values
from qttparquet._workers import Workers


@dataclass(frozen=True)
class Irreducible:
    name: str
    """One of "parquet", "exact" and "given"."""
    given: GivenVertex | None = None
    doubts: tuple[str, ...] = ()
    """What the user is to be warned of."""

    @property
    def is_real(self) -> bool:
        return self.given is None or self.given.is_real

    @property
    def is_mirror_symmetric(self) -> bool:
        return self.given is None or self.given.is_mirror_symmetric


def names_a_file(value: object, folder: Path = Path()) -> bool:
    """As opposed to a word, which may be misspelt."""
    if not isinstance(value, str) or value in ("", "exact", "parquet"):
        return isinstance(value, os.PathLike)
    return bool(Path(value).suffix) or (folder / value).exists()


def choose_irreducible(value: object, model: Model, box: Box, tol: float) -> Irreducible:
    if isinstance(value, Mapping) or names_a_file(value):
        given = GivenVertex(value, model, box)
        return Irreducible("given", given, _vertex_checks.doubts(given, model, tol))
    if not (value is None or isinstance(value, str)):
        raise TypeError(
            "irreducible must be 'parquet', 'exact', a file, or a mapping from the channels to "
            f"functions or arrays, got {type(value).__name__}"
        )
    has_exact = isinstance(model, HubbardAtom) and is_symmetric(model)
    if value == "exact" and not has_exact:
        raise ValueError(
            "irreducible = 'exact' is known for the half-filled atom alone; allowed: "
            "'parquet' or your own"
        )
    allowed = ("exact", "parquet") if has_exact else ("parquet",)
    name = allowed[0] if value is None else _checks.choice("irreducible vertex", value, allowed)
    if name == "exact" and model.beta * abs(model.U) >= FIRST_DIVERGENCE:
        doubt = (
            f"beta·|U| = {model.beta * abs(model.U):.4g} lies beyond the atom's first vertex "
            f"divergence at {FIRST_DIVERGENCE:.4g}; the iteration may find an unphysical solution"
        )
        return Irreducible(name, doubts=(doubt,))
    return Irreducible(name)


def store_irreducible(
    model: Model,
    irreducible: Irreducible,
    symmetries: Symmetries,
    threshold: float,
    workers: Workers,
) -> Mapping[str, Tensor]:
    """`threshold` is in units of U."""
    engine = symmetries.engine
    parts: Mapping[str, Callable[..., Values]]
    if irreducible.given is not None:
        parts = irreducible.given.parts
    elif irreducible.name == "exact" and model.U != 0:
        parts = {r: partial(ExactAtom(model.U, model.beta)._lambda, r) for r in CHANNELS}
    else:
        return {r: engine.constant(channel.bare * model.U, 3) for r, channel in CHANNELS.items()}
    size = abs(model.U) or (irreducible.given.size if irreducible.given else 0)

    def truncation(r: str) -> Truncation:
        return Truncation(f"Lambda {r}", threshold * size, denoise=True, impact=1, is_input=True)

    def store(r: str) -> Tensor:
        part = parts[r]
        if isinstance(part, Table):  # every entry counts, so nothing is left to sampling
            return engine.adopt(Grid(part.excess()), 1, truncation(r), offset=part.bare)
        function = part if engine.is_complex else partial(_real, part, size)
        if irreducible.given is not None:  # its limit at large ω is not known
            return engine.store(engine.sample(function, 3, engine.box.R), truncation(r))
        return symmetries.interpolate(function, CHANNELS[r].bare * model.U, truncation(r))

    return workers.run(symmetries.tasks(store, truncation))


def _real(part: Callable[..., Values], size: float, *indices: Any) -> Values:
    values = part(*indices)
    if values.dtype.kind == "c" and abs(values.imag).max() > 1e-10 * max(
        size, abs(values.real).max()
    ):
        raise ValueError(
            "the irreducible vertex is real at all low frequencies and probes, but complex at "
            f"(n, n', m) = {tuple(int(index[abs(values.imag).argmax()]) for index in indices)}"
        )
    return values.real
