"""Which scheme solves a request."""

from qttparquet._problems.lattice.bonds.schemes import DgaWithBonds, WithBonds
from qttparquet._problems.lattice.reference.dmft import Dmft
from qttparquet._problems.lattice.reference.schemes import Isolated, LadderDga, ParquetDga
from qttparquet._problems.lattice.schemes import SCHEMES, Scheme
from qttparquet._results.request import DMFT, LADDER, Request


def scheme_for(request: Request) -> type[Scheme]:
    if request.settings.shells:
        return DgaWithBonds if request.reference else WithBonds
    if request.reference is None:
        return SCHEMES[request.settings.engine]
    if request.irreducible in (LADDER, DMFT):
        return LadderDga if request.irreducible == LADDER else Dmft
    return Isolated if request.reference_is_exact else ParquetDga
