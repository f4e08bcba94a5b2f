"""Pictures of a result. Each draws on matplotlib axes, new by default, and returns them."""

from qttparquet.plot._momenta import gap, lattice, orders, path, zone
from qttparquet.plot._results import chi, convergence, overview, ranks, sigma, vertex

__all__ = [
    "chi",
    "convergence",
    "gap",
    "lattice",
    "orders",
    "overview",
    "path",
    "ranks",
    "sigma",
    "vertex",
    "zone",
]
