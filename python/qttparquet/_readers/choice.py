"""Several impurities in one archive are a choice for the user, unless they are all alike."""

from collections.abc import Callable, Mapping

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._readers.source import BathFileError, Reading, Source

_MOST_COMPARED = 8
"""Each must be read for that, and more than these are seldom one impurity."""
_MOST_LISTED = 24
"""A few lines of an error."""


def the_only(source: Source, candidates: Mapping[str, Callable[[], Reading]]) -> Reading:
    """`candidates` are by their groups."""
    readings, faults = [], []
    if len(candidates) <= _MOST_COMPARED:
        for read in candidates.values():
            try:
                readings.append(read())
            except BathFileError as fault:
                faults.append(fault)
    if faults and not readings:
        raise faults[0]
    if readings and not faults and all(_are_alike(readings[0], x) for x in readings[1:]):
        return max(readings, key=lambda x: (x.bath.mu is not None, x.bath.U is not None))
    raise source.error(
        f"the file has several baths; name one with group=: {listing([*candidates])}"
    )


def listing(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(repr, names[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")


def _are_alike(first: Reading, second: Reading) -> bool:
    a, b = first.bath, second.bath
    if a.beta is None or a.beta != b.beta:
        return False
    nu = fermionic(np.arange(16), a.beta)
    allowed = SAME_NUMBER * np.abs(a(nu)).max()
    numbers = [x - y for x, y in ((a.mu, b.mu), (a.U, b.U)) if x is not None and y is not None]
    return bool(np.abs([*(a(nu) - b(nu)), *numbers]).max() <= allowed)
