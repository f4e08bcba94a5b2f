"""A lattice that formats 2 and 3 hold on trains or on a dense core, moved to cones."""

from dataclasses import replace

from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP, with_cones
from qttparquet._engines.tensor import Truncation
from qttparquet._parquet.state import Channels
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.vertices import vertices_on
from qttparquet._results.record import Record

_NODES = FEWEST_NODES + 2 * NODES_PER_STEP
"""They hold a vertex more closely than a lattice on a box was ever solved."""


def on_cones(record: Record, is_complex: bool) -> Record:
    """The same Σ, margins and local vertices. What depends on a momentum follows from these."""
    request = record.request
    settings = with_cones(request.settings.for_engine("cones"), request.system.hartree)
    settings = replace(settings, nodes=_NODES)
    engine = settings.new_engine(is_complex, has_mirror=True)

    def moved(vertices: Channels) -> Channels:
        return {
            r: in_notation(r, engine.adopt(x, 1, Truncation(r, 0))) for r, x in vertices.items()
        }

    phi, rung = moved(record.vertices.reducible), moved(record.vertices.irreducible)
    vertices = vertices_on(engine.box, phi, rung)
    return replace(record, request=replace(request, settings=settings), vertices=vertices)
