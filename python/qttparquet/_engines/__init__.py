"""Engines: the ways of storing a vertex and of computing with it."""

from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.base import Engine
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._engines.trains.svd import SvdEngine

ENGINES: dict[str, type[Engine]] = {
    "cross": CrossEngine,
    "svd": SvdEngine,
    "dense": DenseEngine,
    "asymptotic": AsymptoticEngine,
}
"""By the names that users and files give them."""
