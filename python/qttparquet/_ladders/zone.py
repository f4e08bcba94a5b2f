"""What a lattice adds to a basis: the transfer momenta, their frequencies, and the pairs."""

from dataclasses import dataclass

from qttparquet._domain.space.mesh import Mesh
from qttparquet._ladders.bonds.functions import Pairs
from qttparquet._ladders.frequencies import Frequencies
from qttparquet._ladders.gamma import Rungs
from qttparquet._parquet.interaction import Interaction
from qttparquet._support.workers import Workers


@dataclass(frozen=True)
class Zone:
    whole: Mesh
    """The momenta of the whole lattice."""
    frequencies: Frequencies
    pairs: Pairs | None
    """None if the only pair is the site itself."""
    interaction: Interaction
    rungs: Rungs
    tol: float
    workers: Workers
