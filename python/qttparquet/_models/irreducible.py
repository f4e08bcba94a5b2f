"""The fully irreducible vertex Λ, which is the input of the parquet equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qttparquet._domain.box import Box
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models import vertex_checks
from qttparquet._models.given_vertex import GivenVertex
from qttparquet._models.model import Model
from qttparquet._support import checks


@dataclass(frozen=True)
class Irreducible:
    name: str
    """One of "parquet", "exact" and "given"."""
    given: GivenVertex | None = None
    doubts: tuple[str, ...] = ()
    """What the user is to be warned of."""
    stored: Mapping[str, StoredTensor] | None = None
    """As an earlier part of the same run has put it into its engine."""

    @property
    def is_real(self) -> bool:
        return self.given is None or self.given.is_real

    @property
    def is_defined_everywhere(self) -> bool:
        return self.given is None or self.given.is_defined_everywhere

    @property
    def is_mirror_symmetric(self) -> bool:
        return self.given is None or self.given.is_mirror_symmetric


def choose_irreducible(
    value: object, model: Model, allowed: Sequence[str], box: Box, tol: float
) -> Irreducible:
    """`allowed` are the built-in vertices that the model has, its default first."""
    if isinstance(value, Mapping):
        given = GivenVertex(value, model.U, box)
        return Irreducible("given", given, vertex_checks.doubts(given, model, tol))
    if not (value is None or isinstance(value, str)):
        raise TypeError(
            "irreducible must be 'parquet', 'exact', a file, a MeasuredVertex, or a mapping from "
            f"the channels to functions or arrays, got {type(value).__name__}"
        )
    if value == "exact" and "exact" not in allowed:
        raise ValueError(
            "irreducible = 'exact' is known for the half-filled atom alone; allowed: "
            "'parquet' or your own"
        )
    name = allowed[0] if value is None else checks.choice("irreducible vertex", value, allowed)
    return Irreducible(name)
