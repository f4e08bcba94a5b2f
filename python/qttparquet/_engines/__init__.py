"""Engines: the ways of storing a vertex and of computing with it."""

from typing import Any

from qttparquet._engines.base import Engine
from qttparquet._engines.cross import CrossEngine
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.svd import SvdEngine

ENGINES: dict[str, type[Engine[Any, Any]]] = {
    "cross": CrossEngine,
    "svd": SvdEngine,
    "dense": DenseEngine,
}
