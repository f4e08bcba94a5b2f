"""Pictures of a result. Each draws on matplotlib axes, new by default, and returns them."""

from qttparquet.plot._momenta import gap, lattice, orders, path, zone
from qttparquet.plot._results import chi, convergence, overview, ranks, sigma, vertex
from qttparquet.plot._spectra import bands, fermi_surface, fluctuations, spectrum
from qttparquet.plot._sweep import sweep

__all__ = [
    "bands",
    "chi",
    "convergence",
    "fermi_surface",
    "fluctuations",
    "gap",
    "lattice",
    "orders",
    "overview",
    "path",
    "ranks",
    "sigma",
    "spectrum",
    "sweep",
    "vertex",
    "zone",
]
