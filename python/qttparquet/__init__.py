"""The parquet equations of interacting electrons, solved on quantics tensor trains."""

from importlib.metadata import version as _version

from qttparquet import qtt
from qttparquet._baths import FlatBand
from qttparquet._mixing import AndersonMixing, LinearMixing
from qttparquet._models import AndersonImpurity, HubbardAtom
from qttparquet._solution import ConvergenceError, Cycle, Solution
from qttparquet._solver import solve

__version__ = _version("qttparquet")

__all__ = [
    "AndersonImpurity",
    "AndersonMixing",
    "ConvergenceError",
    "Cycle",
    "FlatBand",
    "HubbardAtom",
    "LinearMixing",
    "Solution",
    "__version__",
    "qtt",
    "solve",
]
