"""Pictures of a result. Each draws on matplotlib axes, new by default, and returns them."""

from qttparquet.plot._momenta import gap, lattice, orders, path, zone
from qttparquet.plot._responses import conductivity, structure_factors
from qttparquet.plot._results import chi, convergence, overview, ranks, sigma, vertex
from qttparquet.plot._spectra import bands, fermi_surface, fluctuations, spectrum
from qttparquet.plot._studies import dome, mott_transition, thermodynamics, transition
from qttparquet.plot._sweep import sweep

__all__ = [
    "bands",
    "chi",
    "conductivity",
    "convergence",
    "dome",
    "fermi_surface",
    "fluctuations",
    "gap",
    "lattice",
    "mott_transition",
    "orders",
    "overview",
    "path",
    "ranks",
    "sigma",
    "spectrum",
    "structure_factors",
    "sweep",
    "thermodynamics",
    "transition",
    "vertex",
    "zone",
]
