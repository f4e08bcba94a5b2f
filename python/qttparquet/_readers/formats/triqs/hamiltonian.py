"""The level and U, from what a solver or a script saved near its functions."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeGuard

import h5py
import numpy as np

from qttparquet._readers.formats.triqs.stored import complex_array, is_gf, scalar
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.source import (
    POLARISED,
    RETARDED,
    SEVERAL_ORBITALS,
    SPIN_MIXING,
    SUPERCONDUCTING,
    Source,
)

_PARAMETERS = re.compile(r"\D*(param\D*|inputs?)|p|solve|init|settings|options", re.I)
_RETARDED = re.compile(
    r"(^|/)(d0|jperp|u(loc|imp)?)_?(t|tau|time|i?wn?|freq|dlr\w*)(_\d+)?(/|$)", re.I
)
_DENSITY = ("density", "dens", "occupation", "occ", "n_imp")
_SAME_LEVEL = 1e-3, 1e-4
"""Relative and absolute: levels that were fitted to noisy tails differ a little."""


class _Terms(NamedTuple):
    """Of level (n↑ + n↓) + U n↑ n↓."""

    level: float
    U: float


def survey(source: Source) -> str:
    """The name of an interaction with a quadratic term anywhere in the archive, or nothing.

    Refuses a retarded interaction, wherever it lies: solver and results are often far apart.
    """
    shifting = []

    def visit(name: str, item: h5py.HLObject) -> None:
        if is_gf(item) and _RETARDED.search(name) and source.array(item["data"]).any():
            raise source.error(f"{name!r} is {RETARDED}")
        if is_operator(item) and not re.search("h_?loc", name, re.I):
            lengths = np.count_nonzero(item["op_indices"], axis=1)
            shifting.extend([name] * ({2, 4} <= {*lengths}))

    source.file.visititems(visit)
    return next(iter(shifting), "")


def impurity(
    source: Source, function: h5py.Group, has_weiss_field: bool, shifting: str
) -> Impurity:
    items: dict[str, h5py.HLObject] = {}
    for name, item in neighbours(function):
        items.setdefault("h_int" if name.lower() in ("h_int", "hint") else name, item)
    density = next(filter(None, (scalar(items.get(name)) for name in _DENSITY)), None)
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
    suspicion = f"{shifting!r}, elsewhere in the archive, has quadratic terms"
    return Impurity(
        level,
        terms.U if terms else scalar(items.get("U")),
        shift,
        density=density,
        suspicion=suspicion if shifting and not terms else "",
    )


def interaction_near(source: Source, function: h5py.Group) -> float | None:
    return impurity(source, function, True, survey(source)).U


def neighbours(function: h5py.Group) -> Iterator[tuple[str, h5py.HLObject]]:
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


def is_operator(item: h5py.HLObject | None) -> TypeGuard[h5py.Dataset]:
    """An empty one, as in a solver that has not run, does not count."""
    names = item.dtype.names if isinstance(item, h5py.Dataset) and item.size else None
    return "op_indices" in (names or ())


def _terms(source: Source, item: h5py.HLObject | None) -> _Terms | None:
    """Each row is a coefficient and up to four operators: i for c†_i, -i for c_i, 0 for none."""
    if not is_operator(item):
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
