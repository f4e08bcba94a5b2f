"""Signs that a given Λ follows other conventions than ours."""

import math

import numpy as np

from qttparquet._domain.maps import ArgumentMap
from qttparquet._domain.probes import distances_from_planes
from qttparquet._models.given_vertex import GivenVertex, Table
from qttparquet._models.model import Model
from qttparquet._parquet.channels import CHANNELS, UP_DOWN

_CANDIDATES, _FARTHEST_SHARE = 4000, 0.05
"""That leaves 200 points far from every plane, whose median a few outliers do not move."""
_FAR_INDEX = 2**16
"""Where a function has reached its limit, at any temperature that a table of it could have."""
_MOST_DEVIATION = 0.3
"""From the bare value. The edge of a small table has not quite reached it."""
_FACTORS = {1: "β", 2: "β²", -1: "1/β", -2: "1/β²"}
_NEAR_ONE = 0.02
"""A factor β that is nearer to 1 cannot be told from the edge of a table."""


def doubts(vertex: GivenVertex, model: Model, tol: float) -> tuple[str, ...]:
    found = (_wrong_limit(vertex, model), _broken_crossing(vertex, tol))
    return tuple(doubt for doubt in found if doubt)


def _wrong_limit(vertex: GivenVertex, model: Model) -> str | None:
    """Far from the planes on which it has features, Λ is the bare interaction."""
    limit = sum(weight * _limit(vertex, r) for r, weight in UP_DOWN.items())
    factor = _fitting_factor(limit / model.U, model.beta) if model.U else None
    if not factor and abs(limit - model.U) <= _MOST_DEVIATION * (abs(model.U) or vertex.size):
        return None
    cause = (
        f"it seems to be {factor} times ours, as some codes normalise it"
        if factor
        else "see the manual's equations for the conventions"
    )
    return (
        "the irreducible vertex does not tend to the bare interaction: at high frequencies, "
        f"(Λ_d - Λ_m)/2 is {limit:.4g} and not U = {model.U:.4g}; {cause}"
    )


def _limit(vertex: GivenVertex, r: str) -> float:
    part, length = vertex.parts[r], min(vertex.box.size, _FAR_INDEX)
    lengths = np.array(part.array.shape if isinstance(part, Table) else [length] * 3)[:, np.newaxis]
    points = np.random.default_rng(0).integers(lengths, size=(3, _CANDIDATES)) - lengths // 2
    distances = distances_from_planes(points).min(axis=0)
    far = points[:, distances >= np.quantile(distances, 1 - _FARTHEST_SHARE)]
    return float(np.median(part(*far).real))


def _fitting_factor(ratio: float, beta: float) -> str | None:
    """The power of β that accounts for nearly all of the ratio, if one does."""
    if not ratio or abs(math.log(beta)) < _NEAR_ONE:
        return None
    powers = math.log(abs(ratio)) / math.log(beta)
    power = round(powers)
    misfit = abs((powers - power) * math.log(beta))
    if power not in _FACTORS or misfit > min(_MOST_DEVIATION, abs(math.log(beta)) / 5):
        return None
    return "-" * (ratio < 0) + _FACTORS[power]


def _broken_crossing(vertex: GivenVertex, tol: float) -> str | None:
    """Each group of terms of Γ_r - Λ_r that shares a map states one crossing relation."""
    error, place = max(
        _violation(vertex, r, arguments)
        for r, channel in CHANNELS.items()
        for arguments in dict.fromkeys(term.arguments for term in channel.crossed)
    )
    if error <= tol * vertex.size:
        return None
    return (
        f"the irreducible vertex breaks crossing symmetry by {error:.3g} in {place}; "
        "see the manual's equations for the conventions"
    )


def _violation(vertex: GivenVertex, r: str, arguments: ArgumentMap) -> tuple[float, str]:
    """Where both sides were given, as any array breaks the relations at its edge."""
    parts, points = vertex.parts, vertex.points
    terms = [term for term in CHANNELS[r].crossed if term.arguments == arguments]
    mapped = np.array(arguments(*points))
    known = vertex.box.contains(mapped).all(axis=0) & parts[r].covers(points)
    for term in terms:
        known &= parts[term.source].covers(mapped)
    if not known.any():
        return 0.0, ""
    crossed = sum(term.coefficient * parts[term.source](*mapped[:, known]) for term in terms)
    errors = np.abs(vertex.values[r][known] - crossed)
    point = tuple(points[:, known][:, errors.argmax()].tolist())
    return float(errors.max()), f"channel {r} at (n, n', m) = {point}"
