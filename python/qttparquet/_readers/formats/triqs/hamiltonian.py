"""The level and U, from what a solver or a script saved near its functions."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet._readers.formats.triqs.stored import complex_array, is_gf
from qttparquet._readers.functions.to_bath import Impurity
from qttparquet._readers.source import (
    POLARISED,
    RETARDED,
    SEVERAL_ORBITALS,
    SPIN_MIXING,
    SUPERCONDUCTING,
    Source,
)

_PARAMETERS = re.compile(r"\D*(param\D*|inputs?)|p", re.I)
_RETARDED = re.compile(r"(d0|jperp)_?(t|tau|iw)$", re.I)
_SAME_LEVEL = 1e-3, 1e-4
"""Relative and absolute: levels that were fitted to noisy tails differ a little."""


class _Terms(NamedTuple):
    """Of level (n↑ + n↓) + U n↑ n↓."""

    level: float
    U: float


def impurity(source: Source, function: h5py.Group, has_weiss_field: bool) -> Impurity:
    items: dict[str, h5py.HLObject] = {}
    for name, item in _neighbours(function):
        items.setdefault(name, item)
        if _RETARDED.match(name) and _has_values(source, item):
            raise source.error(f"{item.name!r} is {RETARDED}")
    if has_weiss_field and "h_int" in items:  # the rest was fitted to it, noise and all
        items = {name: item for name, item in items.items() if name in ("h_int", "U")}
    whole, interaction, free = (_terms(source, items.get(x)) for x in ("h_loc", "h_int", "h_loc0"))
    shift = interaction.level if interaction else 0.0
    level = whole.level if whole else None
    if level is None and free is not None:
        level = free.level + shift
    if level is None and isinstance(constants := items.get("Delta_infty_vec"), h5py.Group):
        values = [complex_array(source, x).real.flat[0] for x in constants.values() if x.size]
        level = _common(source, values, constants.name) + shift if values else None
    terms = whole or interaction
    return Impurity(level, terms.U if terms else _scalar(items.get("U")), shift)


def interaction_near(source: Source, function: h5py.Group) -> float | None:
    return impurity(source, function, has_weiss_field=True).U


def _neighbours(function: h5py.Group) -> Iterator[tuple[str, h5py.HLObject]]:
    """The members of the groups around it and of their parameters, the nearest first."""
    group = function
    while group.name != "/":
        group = group.parent
        yield from _members(group)


def _members(group: h5py.Group) -> Iterator[tuple[str, h5py.HLObject]]:
    members = [(name, item) for name, item in group.items() if item is not None]
    yield from members
    for name, item in members:
        is_link = not isinstance(group.get(name, getlink=True), h5py.HardLink)
        if isinstance(item, h5py.Group) and _PARAMETERS.fullmatch(name) and not is_link:
            yield from _members(item)


def _has_values(source: Source, item: h5py.HLObject) -> bool:
    if is_gf(item):
        return bool(source.array(item["data"]).any())
    return isinstance(item, h5py.Group) and any(_has_values(source, x) for x in item.values())


def _scalar(item: h5py.HLObject | None) -> float | None:
    if isinstance(item, h5py.Group) and [*item] == ["0"]:  # a list with one for each impurity
        item = item["0"]
    if isinstance(item, h5py.Dataset) and item.size == 1 and item.dtype.kind in "iuf":
        value = float(np.ravel(item[()])[0])
        return value if np.isfinite(value) else None
    return None


def _terms(source: Source, item: h5py.HLObject | None) -> _Terms | None:
    """Of an operator, unless it is empty, as it is in a solver that has not run.

    Each row is a coefficient and up to four operators: i for c†_i, -i for c_i, and 0 for none.
    """
    is_operator = isinstance(item, h5py.Dataset) and "op_indices" in (item.dtype.names or ())
    if item is None or not is_operator or not item.size:
        return None
    levels, U = [0.0, 0.0], 0.0
    for row in item[()]:
        operators = [int(i) for i in row["op_indices"] if i]
        if abs(complex(row["re"], row["im"])) < 1e-9 or not operators:
            continue
        if max(map(abs, operators)) > 2:
            raise source.error(f"{item.name!r} has {SEVERAL_ORBITALS}")
        if np.sign(operators).sum():
            raise source.error(f"{item.name!r} has {SUPERCONDUCTING}")
        if len(operators) == 4:  # in normal order, n₁ n₂ = c†₁ c†₂ c₂ c₁
            U += float(row["re"]) * (1 if operators[0] == -operators[3] else -1)
        elif operators[0] == -operators[1]:
            levels[operators[0] - 1] += float(row["re"])
        else:
            raise source.error(f"{item.name!r} has {SPIN_MIXING}")
    return _Terms(_common(source, levels, item.name), U)


def _common(source: Source, levels: list[float], name: str) -> float:
    if not np.allclose(levels, levels[0], *_SAME_LEVEL):
        raise source.error(
            f"{POLARISED} ({name!r} has the levels {levels[0]:g} and {levels[-1]:g})"
        )
    return float(np.mean(levels))
