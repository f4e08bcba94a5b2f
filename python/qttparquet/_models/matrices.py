"""The interaction and the levels of several orbitals, in each form that users give them.

A model keeps its arrays as nested tuples, so that it can be compared and hashed.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from qttparquet._models.kanamori import MOST_ORBITALS, Kanamori
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._support import checks
from qttparquet._support.types import Reals

DOUBLE_COUNTINGS = ("hartree-fock", "amf", "fll")
_NOT_HERMITIAN = 1e-5
"""Of the largest entry. Files with six digits leave less."""
_ROUND_OFF = 1e-12


def is_array(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def real_array(name: str, given: Any) -> Reals:
    try:
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length: {given!r}") from None
    array = checks.numbers(name, array)
    largest = np.abs(array).max(initial=0)
    if np.abs(array.imag).max(initial=0) > _ROUND_OFF * largest:
        raise TypeError(
            f"{name} must be real; a complex one breaks time reversal, or comes of spin-orbit "
            "coupling or of complex orbitals"
        )
    checks.number(f"each entry of {name}", float(largest))
    return np.array(array.real)


def frozen(array: Reals) -> tuple[Any, ...]:
    return tuple(array.tolist()) if array.ndim == 1 else tuple(map(frozen, array))


def checked_U(given: object) -> Any:
    if isinstance(given, Kanamori):
        return given
    if not is_array(given):
        return checks.number("U", given)
    u = _for_each_orbital("U", given, 4, "the array u[a, b, c, d]")
    if u.ndim == 4:
        # H does not tell the two electrons apart, and so has only this part of u.
        _require_alike("u", u + u.transpose(1, 0, 3, 2), (2, 3, 0, 1), u)
    return frozen(u)


def checked_level(given: object) -> Any:
    if not is_array(given):
        return checks.number("level", given)
    level = _for_each_orbital("level", given, 2, "a matrix")
    _require_alike("level", level, (1, 0)[-level.ndim :], level)
    return frozen((level + level.T) / 2)


def checked_double_counting(given: object, count: int | None) -> Any:
    if given is None:
        return None
    if count is None:
        raise ValueError(
            "double_counting is for several orbitals; with one, it is part of the level"
        )
    if isinstance(given, str):
        return checks.choice("double counting", given, DOUBLE_COUNTINGS)
    if not is_array(given):
        return checks.number("double_counting", given)
    if (shifts := real_array("double_counting", given)).shape != (count,):
        raise ValueError(
            f"double_counting must be a number, one for each of {count} orbitals, or one of "
            f"{', '.join(map(repr, DOUBLE_COUNTINGS))}; got the shape {shifts.shape}"
        )
    return frozen(shifts)


def count_orbitals(U: Any, level: Any, surroundings: Mapping[str, int | None]) -> int | None:
    """None if the results have no orbital axes. The `surroundings` have their counts, by name."""
    counts = {name: count for name, count in surroundings.items() if count}
    counts |= {name: len(x) for name, x in (("level", level), ("U", U)) if isinstance(x, tuple)}
    if len({*counts.values()}) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ValueError(f"the numbers of orbitals differ: {listed}")
    if not counts and isinstance(U, Kanamori):
        if U.orbitals is None:
            raise ValueError(
                f"nothing says how many orbitals {U!r} has; name its orbitals, as [[0, 1, 2]], or "
                "give a level for each"
            )
        return max(map(max, U.orbitals)) + 1  # type: ignore[no-any-return]
    return next(iter(counts.values()), None)


@lru_cache(maxsize=32)
def orbital_interaction(U: Any, count: int) -> OrbitalInteraction:
    if isinstance(U, Kanamori):
        u = U.tensor(count)
    elif np.ndim(U) == 4:
        u = np.array(U)
        for legs in ((1, 0, 3, 2), (2, 3, 0, 1)):
            u = (u + u.transpose(legs)) / 2
        u[np.abs(u) < _ROUND_OFF * np.abs(u).max()] = 0
    else:
        u = np.zeros((count,) * 4)
        u[*np.diag_indices(count, 4)] = U
    return OrbitalInteraction(float(np.abs(u).max()), u=u)


def as_matrix(level: Any, count: int) -> Reals:
    """From a number, one for each orbital, or a matrix."""
    return np.array(level) if np.ndim(level) == 2 else np.eye(count) * np.array(level)


def in_words(value: Any) -> str:
    """Short, whatever its size."""
    if isinstance(value, tuple) and np.size(value) > 9:
        return f"<array of shape {np.shape(value)}>"
    return f"{np.array(value).tolist()}" if isinstance(value, tuple) else repr(value)


def _for_each_orbital(name: str, given: object, axes: int, whole: str) -> Reals:
    array = real_array(name, given)
    if array.ndim not in (1, axes) or len({*array.shape}) > 1 or not array.size:
        raise ValueError(
            f"{name} must be a number, one for each orbital, or {whole}; got the shape "
            f"{array.shape}"
        )
    if len(array) > MOST_ORBITALS:
        raise ValueError(f"{name} has {len(array)} orbitals, beyond the limit of {MOST_ORBITALS}")
    return array


def _require_alike(name: str, array: Reals, legs: tuple[int, ...], shown: Reals) -> None:
    differences = np.abs(array - array.transpose(legs))
    if differences.max() > _NOT_HERMITIAN * np.abs(array).max():
        first = np.array(np.unravel_index(differences.argmax(), array.shape))
        entries = (f"{name}{x.tolist()} = {shown[*x]:g}" for x in (first, first[[*legs]]))
        raise ValueError(f"{name} is not Hermitian: it has {', but '.join(entries)}")
