"""The parquet equations of interacting electrons, solved on quantics tensor trains."""

from importlib.metadata import version as _version

from qttparquet import plot, qtt
from qttparquet._bathfiles import read_bath
from qttparquet._baths import DiscreteBath, FlatBand, SemicircularBand, WideBand
from qttparquet._mixing import AndersonMixing, LinearMixing
from qttparquet._models import AndersonImpurity, HubbardAtom
from qttparquet._record import Cycle
from qttparquet._solution import ConvergenceError, Solution, load
from qttparquet._solver import solve
from qttparquet._tabulated import TabulatedBath

__version__ = _version("qttparquet")

__all__ = [
    "AndersonImpurity",
    "AndersonMixing",
    "ConvergenceError",
    "Cycle",
    "DiscreteBath",
    "FlatBand",
    "HubbardAtom",
    "LinearMixing",
    "SemicircularBand",
    "Solution",
    "TabulatedBath",
    "WideBand",
    "__version__",
    "load",
    "plot",
    "qtt",
    "read_bath",
    "solve",
]
