"""The file `hubb.andpar`, in which exact-diagonalisation codes keep the levels of a bath."""

import math
import re
from collections.abc import Sequence

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.baths.origin import Origin, set_origin
from qttparquet._readers.lines import Line
from qttparquet._readers.source import Reading, Source

_ENERGIES = re.compile(r"\beps\s*\(k\)", re.I)
_HOPPINGS = re.compile(r"\btpar\s*\(k\)", re.I)
_SIZES = re.compile(r"\bnsite", re.I)


def recognises(source: Source) -> bool:
    found = [source.lines.find(label) is not None for label in (_ENERGIES, _HOPPINGS)]
    return all(found) or (any(found) and source.table.width < 3)


def read(source: Source) -> Reading:
    """Codes disagree on whether NSITE counts the impurity, so the values are counted."""
    lines = source.lines
    first, second = lines.find(_ENERGIES), lines.find(_HOPPINGS)
    if first is None or second is None or second < first:
        raise source.error("an andpar file needs a line 'Eps(k)', and then one 'tpar(k)'")
    energies = _numbers(source, lines.between(first + 1, second))
    rest = _numbers(source, lines.between(second + 1))
    # Without μ, a file that lost a hopping could not be told from a whole one.
    if not energies or len(rest) != len(energies) + 1:
        raise source.error(
            f"{len(energies)} energies call for as many hoppings and then μ, "
            f"but {len(rest)} numbers follow",
            second + 1,
        )
    sizes = lines.find(_SIZES, first)
    header = [] if sizes is None else [x for x in lines.between(sizes + 1, first) if x.values]
    if not header or header[0].values[0] <= 0:
        raise source.error("the line after 'NSITE' must start with a positive β")
    beta, line = header[0].values[0], header[0].number
    if source.beta is not None and not math.isclose(source.beta, beta, rel_tol=SAME_NUMBER):
        raise source.error(f"the file has β = {beta:.10g}, but beta = {source.beta:.10g}", line)
    bath = DiscreteBath(energies, rest[:-1], beta=beta, mu=rest[-1])
    set_origin(bath, Origin(source.place(line)))
    return Reading(bath, "discrete bath")


def _numbers(source: Source, lines: Sequence[Line]) -> list[float]:
    for line in lines:
        if line.is_broken:
            raise source.error(line.fault, line.number)
    return [value for line in lines for value in line.values]
