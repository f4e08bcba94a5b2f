"""The points of a sweep, and the name of each."""

import itertools
import math
import re
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._cli.runfile import RunFile, parse_value
from qttparquet._support import checks

MOST_POINTS = 100_000
"""Each is a file in one folder, and is checked before the first one runs."""
_RANGE = re.compile(r"([-+.\deE]+):([-+.\deE]+):([-+.\deE]+)(:log)?")


class Point(NamedTuple):
    values: Mapping[str, object]
    """By dotted keys of the run file."""

    @property
    def name(self) -> str:
        """From its values alone, so that a point keeps its file when the grid grows."""
        exact = ",".join(f"{key}={spell(value)}" for key, value in sorted(self.values.items()))
        safe = re.sub(r"[^\w.=,+-]", "_", exact, flags=re.A)[:150]
        return safe if safe == exact else f"{safe}-{zlib.crc32(exact.encode(errors='replace')):08x}"


def spell(value: object) -> str:
    """1 and 1.0 are the same point."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def points(file: RunFile, assignments: Sequence[str]) -> list[Point]:
    """Every combination of the lists in the table [sweep] and in `assignments`."""
    axes = _flatten(file.sweep_table(), "")
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (equals and text):
            raise ValueError(f"--over {assignment!r} must have the form table.key=a,b,c")
        axes[key] = listed(key, text)
    if not axes:
        raise ValueError("nothing to sweep over: give --over model.U=1,2 or a table [sweep]")
    if {"model.T", "model.beta"} <= axes.keys():
        raise ValueError("the sweep runs over both model.T and model.beta; remove one")
    lists = [_as_list(key, values) for key, values in axes.items()]
    if (count := math.prod(map(len, lists))) > MOST_POINTS:
        raise ValueError(f"the sweep has {count} points, beyond the limit of {MOST_POINTS}")
    grid = (Point(dict(zip(axes, values, strict=True))) for values in itertools.product(*lists))
    return list({point.name: point for point in grid}.values())


def listed(key: str, text: str) -> list[object]:
    """From a,b,c or first:last:count."""
    return _as_list(key, text if _RANGE.fullmatch(text) else _parse_list(text))


def waves(grid: Sequence[Point]) -> list[dict[int, int | None]]:
    """By their place along the last axis: the points, each with the one before it there."""
    found: list[dict[int, int | None]] = []
    lines: dict[str, list[int]] = {}
    for i, point in enumerate(grid):
        line = lines.setdefault(repr([*point.values.values()][:-1]), [])
        if len(found) == len(line):
            found.append({})
        found[len(line)][i] = line[-1] if line else None
        line.append(i)
    return found


def _range(key: str, parts: re.Match[str]) -> list[object]:
    """Rounded, so that the points have short names. Whole numbers stay so, as sizes must."""
    first, last = (checks.number(f"an end of {key}", parse_value(x)) for x in parts.group(1, 2))
    count = checks.integer(f"the number of points of {key}", parse_value(parts[3]), 2, MOST_POINTS)
    if parts[4] and first * last <= 0:
        raise ValueError(f"the ends of {key} need one sign for a log scale, got {parts[0]}")
    values = (np.geomspace if parts[4] else np.linspace)(first, last, count)
    is_noise = np.abs(values) < 1e-12 * np.abs(values).max() * (not parts[4])
    rounded = [float(f"{x:.10g}") for x in np.where(is_noise, 0, values)]
    return [int(x) if x.is_integer() else x for x in rounded]


def _as_list(key: str, values: object) -> list[object]:
    if isinstance(values, str) and (parts := _RANGE.fullmatch(values)):
        return _range(key, parts)
    if not isinstance(values, list) or not values:
        raise ValueError(
            f"the sweep over {key} needs a list, or 'first:last:count', got {values!r}"
        )
    return values


def _parse_list(text: str) -> list[object]:
    bracketed = text.startswith("[") and isinstance(parse_value(text), list)
    values = parse_value(text if bracketed else f"[{text}]")
    return (
        values
        if isinstance(values, list)
        else [parse_value(word.strip()) for word in text.split(",")]
    )


def _flatten(table: Mapping[str, object], prefix: str) -> dict[str, object]:
    flat: dict[str, object] = {}
    for key, value in table.items():
        flat |= (
            _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
