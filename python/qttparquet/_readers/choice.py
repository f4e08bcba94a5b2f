"""Several impurities in one archive are a choice for the user, unless they are all alike."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._readers.source import BathFileError, Reading, Source

_MOST_LISTED = 24
"""A few lines of an error."""

T = TypeVar("T")


def the_only(source: Source, candidates: Mapping[str, Callable[[], Reading]]) -> Reading:
    """`candidates` are by their groups."""
    found, choice = readable(candidates)
    readings = [*found.values()]
    if len(found) == len(candidates) and all(_are_alike(readings[0], x) for x in readings[1:]):
        return max(readings, key=lambda x: (x.bath.mu is not None, x.bath.U is not None))
    raise source.error(f"the file has several baths; {choice}")


def readable(candidates: Mapping[str, Callable[[], T]]) -> tuple[dict[str, T], str]:
    """The first few groups that can be read, and the advice to name one of them."""
    found: dict[str, T] = {}
    faults: dict[str, BathFileError] = {}
    for name, read in candidates.items():
        if len(found) == _MOST_LISTED:
            break
        try:
            found[name] = read()
        except BathFileError as fault:
            faults[name] = fault
    if not found:
        raise next(iter(faults.values()))
    advice = f"name one with group=: {listing([x for x in candidates if x not in faults])}"
    if faults:
        cause = next(iter(faults.values())).cause
        advice = f"{len(faults)} of them cannot be read ({cause}); of the others, {advice}"
    return found, advice


def listing(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(repr, names[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")


def _are_alike(first: Reading, second: Reading) -> bool:
    a, b = first.bath, second.bath
    if (
        a.beta is None
        or a.beta != b.beta
        or np.shape(a(np.pi / a.beta)) != np.shape(b(np.pi / a.beta))
        or bool(first.doubts) != bool(second.doubts)
    ):
        return False
    nu = fermionic(np.arange(16), a.beta)
    allowed = SAME_NUMBER * np.abs(a(nu)).max()
    numbers = [x - y for x, y in ((a.mu, b.mu), (a.U, b.U)) if x is not None and y is not None]
    return bool(np.abs(np.concatenate([a(nu) - b(nu), *numbers], axis=None)).max() <= allowed)
