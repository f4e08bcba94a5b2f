"""All that a run knows after a cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qttparquet._convergence.control import Restart
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.bond_vertices import BondVertices
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Peaks, State, StateOf
from qttparquet._parquet.vertices import Vertices
from qttparquet._results.request import Request

BATH = "bath"
"""The key of the number of levels among the ranks of a cycle of DMFT."""


@dataclass(frozen=True)
class Cycle:
    """The record of one cycle, as `progress` and `Solution.history` give it.

    Its errors are in the units of `tol`.

    Args:
        iteration: Counted from 1.
        residual: The largest change that the equations made to a vertex or to Σ in the window.
        error_estimate: Of the state after this cycle, with the errors of the box and the bath; 1
            while that is not known.
        threshold: Of the truncation of Φ; zero on cones and on a dense grid.
        ranks: The largest bond dimension of Φ in each channel. On cones it is the number of nodes
            on an axis, and on a dense grid there is none. A cycle of DMFT has its number of
            levels, as "bath".
        seconds: Wall time since the run began.

    Example:
        >>> import qttparquet as qp
        >>> first, *_, last = qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense").history
        >>> first.iteration, last.residual < 1e-2 < first.residual
        (1, True)
    """

    iteration: int
    residual: float
    error_estimate: float
    threshold: float
    ranks: Mapping[str, int]
    seconds: float = field(compare=False)


@dataclass(frozen=True)
class Causality:
    """How far the Σ of the equations lies from the nearest causal one."""

    shift: float = 0.0
    """The largest, at any momentum and frequency."""
    share: float = 0.0
    """Of the zone, where it exceeds that error."""
    propagator: Propagator | None = None
    """That of the causal Σ, if the result holds it."""


@dataclass(frozen=True)
class Record:
    request: Request
    propagator: Propagator
    vertices: Vertices
    history: tuple[Cycle, ...]
    restart: Restart
    converged: bool
    causality: Causality | None = None
    """Only a finished lattice has it."""
    guide: "Record | None" = None
    """The solution on cones that corrects an unfinished run on trains."""
    peaks: Peaks | None = None
    bonds: BondVertices | None = None

    @property
    def state(self) -> State:
        sigma = self.propagator.dynamic_sigma
        phi = self.vertices.reducible
        return StateOf(
            phi, sigma.stored(), sigma.hartree_density, self.peaks, self.bonds, sigma.static
        )

    @property
    def causal_propagator(self) -> Propagator | None:
        return self.causality.propagator if self.causality else None

    @property
    def propagator_of_result(self) -> Propagator:
        """The equations and any run that starts from here keep to `propagator`."""
        return self.causal_propagator or self.propagator


Susceptibilities = Mapping[str, StoredTensor]
"""χ by channel, as far as its sums lie in the box. A checkpoint has none."""


def knows_its_error(cycle: Cycle) -> bool:
    """Cones know it only from their second size on."""
    return cycle.error_estimate < 1
