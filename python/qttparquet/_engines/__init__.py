"""Engines: the ways of storing a vertex and of computing with it."""

from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.base import Engine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.trains.conversion import train_of
from qttparquet._engines.trains.cross import CrossEngine, LoneCrossEngine
from qttparquet._engines.trains.svd import SvdEngine

__all__ = ["ENGINES", "train_of"]

ENGINES: dict[str, type[Engine]] = {
    "cones": ConeEngine,
    "cross": CrossEngine,
    "cross-alone": LoneCrossEngine,
    "svd": SvdEngine,
    "dense": DenseEngine,
    "asymptotic": AsymptoticEngine,
}
"""By the names that users and files give them."""
