"""Pictures of a result. Each draws on matplotlib axes, new by default, and returns them."""

from qttparquet.plot._momenta import path, zone
from qttparquet.plot._results import chi, convergence, overview, ranks, sigma, vertex

__all__ = ["chi", "convergence", "overview", "path", "ranks", "sigma", "vertex", "zone"]
