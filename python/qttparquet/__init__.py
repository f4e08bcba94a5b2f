"""Self-energies, vertices, spectra and Tc of correlated electrons, to an accuracy that you name."""

from importlib.metadata import version as _version

from qttparquet import plot, qtt
from qttparquet._analysis.lattice_response import lattice_susceptibility
from qttparquet._analysis.orbitals.measured import OrbitalVertex
from qttparquet._analysis.read import read_vertex
from qttparquet._convergence.mixing import AndersonMixing, LinearMixing
from qttparquet._domain.space.momenta import momenta
from qttparquet._exact.diagonalize import diagonalize
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.dmft.run import dmft
from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._exact.orbitals.result import OrbitalDiagonalized
from qttparquet._models.baths.closed_forms import DiscreteBath, FlatBand, SemicircularBand, WideBand
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._models.densities import BetheLattice, DensityOfStates
from qttparquet._models.kanamori import Kanamori
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import Lattice
from qttparquet._models.named_lattices import (
    BilayerLattice,
    CubicLattice,
    HoneycombLattice,
    KagomeLattice,
    SquareLattice,
    TriangularLattice,
)
from qttparquet._models.orbitals import AndersonImpurity, HubbardAtom
from qttparquet._problems.lattice.electrons.fermi_surface import FermiPoint
from qttparquet._problems.lattice.results.pairing import PairingMode
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.orbitals.results.fermi_surface import FermiSheet
from qttparquet._problems.orbitals.results.instabilities import Instability
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._problems.orbitals.results.pairing import OrbitalPairingMode
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._readers.bath import read_bath
from qttparquet._readers.density_of_states import read_density_of_states
from qttparquet._readers.wannier.read import read_lattice
from qttparquet._results.measured import MeasuredVertex
from qttparquet._results.record import Cycle
from qttparquet._results.solution import ConvergenceError, Solution
from qttparquet._solver.dga.ladder import ladder_dga
from qttparquet._solver.load import load
from qttparquet._solver.solve import solve
from qttparquet._studies.mott import MottTransition, mott_transition
from qttparquet._studies.thermodynamics import Thermodynamics, thermodynamics
from qttparquet._studies.transition import CriticalTemperature, critical_temperature

__version__ = _version("qttparquet")

__all__ = [
    "AndersonImpurity",
    "AndersonMixing",
    "BetheLattice",
    "BilayerLattice",
    "ConvergenceError",
    "CriticalTemperature",
    "CubicLattice",
    "Cycle",
    "DensityOfStates",
    "Diagonalized",
    "DiscreteBath",
    "FermiPoint",
    "FermiSheet",
    "FlatBand",
    "HoneycombLattice",
    "HubbardAtom",
    "HubbardModel",
    "Instability",
    "KagomeLattice",
    "Kanamori",
    "Lattice",
    "LatticeSolution",
    "LinearMixing",
    "LocalSolution",
    "MeasuredVertex",
    "MottTransition",
    "OrbitalDiagonalized",
    "OrbitalLatticeSolution",
    "OrbitalPairingMode",
    "OrbitalSolution",
    "OrbitalVertex",
    "PairingMode",
    "SemicircularBand",
    "Solution",
    "SquareLattice",
    "TabulatedBath",
    "Thermodynamics",
    "TriangularLattice",
    "WideBand",
    "__version__",
    "critical_temperature",
    "diagonalize",
    "dmft",
    "ladder_dga",
    "lattice_susceptibility",
    "load",
    "momenta",
    "mott_transition",
    "plot",
    "qtt",
    "read_bath",
    "read_density_of_states",
    "read_lattice",
    "read_vertex",
    "solve",
    "thermodynamics",
]
