"""From the matrices of a file to Δ and the levels.

An orbital, or the sum of two, sees the functions of one orbital, and those are checked as such.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.combinations import Pair, assembled
from qttparquet._models.baths.origin import Origin, origin_of, set_origin
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.series import Series, is_noise, mean
from qttparquet._readers.functions.to_bath import Function, refusal, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import POLARISED, Reading, Source
from qttparquet._support.types import Reals, Values

_ASYMMETRY = 0.05
"""Of the largest entry, at the lowest frequencies. Noise leaves less between [a, b] and [b, a]."""


class Matrices(NamedTuple):
    kind: Kind | None
    name: str
    is_of_time: bool
    seen_by: dict[Pair, Sequence[Series]]
    """For each spin, the function of a, and of (a + b)/√2."""

    @classmethod
    def of(
        cls,
        source: Source,
        like: Function,
        spins: Sequence[Values],
        to_series: Callable[[Sequence[Values]], Sequence[Series]],
    ) -> "Matrices":
        """Each spin has the axes (frequency or time, a, b)."""
        for x in spins:
            odd = np.abs((x - x.swapaxes(1, 2))[np.abs(x).sum(axis=(1, 2)).argmax()]).max()
            if odd > _ASYMMETRY * np.abs(x).max():
                raise source.error(
                    f"{like.name!r} is no symmetric matrix: time reversal is broken, or its "
                    "orbitals are complex"
                )
        pairs = combinations_with_replacement(range(spins[0].shape[-1]), 2)
        seen_by = {x: to_series([_seen(values, x) for values in spins]) for x in pairs}
        return cls(like.kind, like.name, like.is_of_time, seen_by)

    @property
    def first(self) -> Series:
        return self.seen_by[0, 0][0]

    @property
    def spins(self) -> Values:
        """With the axes (spin, n ≥ 0, a, b)."""
        return _assembled(
            {key: np.array([x.values for x in both]) for key, both in self.seen_by.items()}
        )

    def averaged(self, source: Source) -> Values:
        """Over the spins, which must be alike."""
        cause = f"in {self.name!r}, {POLARISED}"
        return _assembled({key: mean(source, x, cause).values for key, x in self.seen_by.items()})


def matrix_reading(
    source: Source,
    functions: Sequence[Matrices],
    levels: Reals | None,
    shift: Reals | float,
    u: Reals | None,
) -> Reading:
    """`shift` is the part of the levels that a Weiss field lacks, as the interaction has it."""
    known = {x.kind: x for x in reversed(functions)}
    if len(functions) == 1 and source.kind:
        known = {source.kind: functions[0]}
    delta, weiss = known.get(Kind.HYBRIDISATION), _weiss_field(source, known)
    if not (main := delta or weiss):
        raise refusal(source, functions[0].kind, functions[0].name)
    readings = {}
    for key in main.seen_by:
        own = [
            Function(kind, x.seen_by[key], x.name, x.is_of_time, f"in {x.name!r}, {POLARISED}")
            for kind, x in ((Kind.HYBRIDISATION, delta), (Kind.WEISS, weiss))
            if x
        ]
        stated = Impurity(None if levels is None else float(_seen(levels, key)))
        readings[key] = to_reading(source, own, stated)
    baths = {key: x.bath for key, x in readings.items() if isinstance(x.bath, TabulatedBath)}
    values = _assembled({key: x.values for key, x in baths.items()})
    for a, b in baths:
        if a != b and is_noise(values[:, a, b], values[:, a, a]):
            values[:, a, b] = values[:, b, a] = 0
    bath = TabulatedBath(baths[0, 0].beta, values)
    if levels is None and weiss:
        found = _assembled({key: np.array(-(x.mu or 0)) for key, x in baths.items()}).real
        slack = 3 * max(origin_of(x).level_slack for x in baths.values())
        levels = np.where(np.abs(found) > slack, found, 0) + shift
    bath.mu, bath.U = None if levels is None else 0 - levels, u
    set_origin(bath, Origin(source.place()))
    first = readings[0, 0]
    notes = [
        f"{values.shape[-1]} orbitals",
        *(x for y in readings.values() for x in y.notes if "tail" not in x),
    ]
    doubts = [x for y in readings.values() for x in y.doubts]
    return Reading(bath, first.function, first.group, (*dict.fromkeys(notes),), tuple(doubts))


def _weiss_field(source: Source, known: dict[Kind | None, Matrices]) -> Matrices | None:
    """For each combination, the G0 that has its level + Δ."""
    if weiss := known.get(Kind.WEISS):
        inverse = _inverse(source, weiss)
    elif (weiss := known.get(Kind.GREEN)) and (sigma := known.get(Kind.SELF_ENERGY)):
        count = min(len(x.first.values) for x in (weiss, sigma))
        inverse = _inverse(source, weiss)[:, :count] + sigma.spins[:, :count]
    else:
        return None
    seen_by: dict[Pair, Sequence[Series]] = {}
    for key, spins in weiss.seen_by.items():
        firsts = (x.first(inverse.shape[1]) for x in spins)
        seen_by[key] = [
            x._replace(values=1 / y) for x, y in zip(firsts, _seen(inverse, key), strict=True)
        ]
    return weiss._replace(seen_by=seen_by)


def _inverse(source: Source, function: Matrices) -> Values:
    if not (determinants := np.linalg.det(function.spins)).all():
        nu = function.first.nu[np.argwhere(determinants == 0)[0, 1]]
        raise source.error(f"{function.name!r} vanishes at ν = {nu:g}; it was not computed there")
    return np.linalg.inv(function.spins)


def _seen(matrices: Values, pair: Pair) -> Values:
    own = [*{*pair}]
    return np.asarray(matrices[..., own, :][..., own].sum(axis=(-2, -1)) / len(own))


def _assembled(seen: dict[Pair, Values]) -> Values:
    return assembled({(a, b): x * (1 + (a != b)) for (a, b), x in seen.items()})
