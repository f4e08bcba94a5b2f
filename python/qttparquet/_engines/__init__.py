"""Engines: the ways of storing a vertex and of computing with it."""

from qttparquet._engines.asymptotic.tensor import AsymptoticTensor
from qttparquet._engines.base import Engine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._engines.trains.conversion import train_of
from qttparquet._engines.trains.cross import CrossEngine, LoneCrossEngine
from qttparquet._engines.trains.svd import SvdEngine

__all__ = ["ENGINES", "tensor_type", "train_of"]

ENGINES: dict[str, type[Engine]] = {
    "cones": ConeEngine,
    "cross": CrossEngine,
    "cross-alone": LoneCrossEngine,
    "svd": SvdEngine,
    "dense": DenseEngine,
}
"""By the names that users and files give them."""


def tensor_type(engine: str) -> type[StoredTensor]:
    """The tensors in a file. Measured vertices, and solutions of format 2, are "asymptotic"."""
    return AsymptoticTensor if engine == "asymptotic" else ENGINES[engine].tensor_type
