"""Checks of users' input. Each error names the value and what is allowed."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._support.types import Integers, Values

# Wide enough for any system of units, and narrow enough that no product of energies overflows.
LARGEST_NUMBER = 1e30


class BadIndexError(IndexError, ValueError):
    """An index that is no integer or lies outside the box."""


def number(
    name: str, value: object, low: float = -LARGEST_NUMBER, high: float = LARGEST_NUMBER
) -> float:
    """A real number in low .. high."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not low <= value <= high:  # type: ignore[operator]
        allowed = f"from {low:.12g} to {high:.12g}"
        raise ValueError(f"{name} must be a finite number {allowed}, got {value}")
    return float(value)


def positive(
    name: str, value: object, low: float = 1 / LARGEST_NUMBER, high: float = LARGEST_NUMBER
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and not 0 < value < math.inf:  # type: ignore[operator]
        raise ValueError(f"{name} must be positive and finite, got {value}")
    return number(name, value, low, high)


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer {allowed}, got {value!r}")
    if int(value) < low or (high is not None and int(value) > high):
        raise ValueError(f"{name} must be an integer {allowed}, got {value}")
    return int(value)


def numbers(name: str, value: ArrayLike) -> Values:
    """A finite array of float64 or complex128."""
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold real or complex numbers, got dtype {array.dtype}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(
            f"{name} must be finite, got {array[where]}" + (f" at {where}" if where else "")
        )
    return array


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise ValueError(f"unknown {name} {value!r}; {alternatives(value, allowed)}")


def alternatives(value: object, allowed: Collection[str]) -> str:
    """The nearest of the allowed words, if one is near, and then all of them."""
    by_lower_case = {word.lower(): word for word in allowed}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1)
    suggestion = f"did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{suggestion}allowed: {', '.join(map(repr, allowed))}"


def indices(name: str, value: ArrayLike, low: int, high: int, domain: str) -> Integers:
    """Integers in low .. high; `domain` says whose range that is."""
    array = np.asarray(value)
    # Python integers beyond 64 bits arrive as objects, and an empty list as floats.
    is_integer = array.dtype.kind in "iu" or all(
        isinstance(entry, Integral) for entry in array.flat
    )
    if not is_integer:
        is_whole = array == np.round(array) if array.dtype.kind == "f" else False
        shown = array.flat[np.argmin(is_whole)]
        raise BadIndexError(
            f"{name} must be an integer index from {low} to {high}, got {shown} ({array.dtype})"
        )
    outside = (array < low) | (array > high)
    if outside.any():
        raise BadIndexError(
            f"{name} = {array[outside].flat[0]} is outside {domain}; allowed: {low} to {high}"
        )
    return array.astype(np.int64)
