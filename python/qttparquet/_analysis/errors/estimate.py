"""The error of a measured vertex: how far it moves with fewer data and with more noise."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qttparquet._analysis.binning import Binned
from qttparquet._analysis.completion import RESIDUAL
from qttparquet._analysis.derivation import SMALLER, Derivation, grid_of
from qttparquet._domain.box import AsymptoticBox, whole_core
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._readers.functions.noise import scatter
from qttparquet._results.measured import MeasuredVertex, provenance_of
from qttparquet._results.result import propagator_of, vertices_of
from qttparquet._support.types import Integers, Values

_VARIATIONS = ((SMALLER, SMALLER), (SMALLER, 1), (1, SMALLER))
"""The shares of ν and of ω that are kept. In one run alone, their errors may cancel."""
_MARGIN = 2
"""On the error of the box and on the misfit of G, from the calibration."""
_LOUDER = 5
"""The added noise over that of the data, so that three draws are seldom all below the true one."""
_FLOOR = 3 * RESIDUAL
"""What the iteration leaves does not change with the data."""
_NO_INTERACTION = 1e-3
"""β times the least unit of a vertex; at U = 0 it is all round-off."""
_WIDEST_COMPARED = 12
"""Of the window, this much is compared point by point, and the rest in steps."""


def estimated(derivation: Derivation, binned: Binned, box: AsymptoticBox) -> MeasuredVertex:
    """With "Gamma" and "chi" in its `errors`; and "Lambda" and "Sigma", or it withholds those.

    At ω = 0 and ±1 alone, they would be the parquet approximation's guess, with no test of it.
    """
    for completes in (True, False)[derivation.extent.largest_m <= 1 :]:
        vertex, hidden = derivation(binned, box, completes)
        provenance = provenance_of(vertex)
        if provenance.window < 1:
            raise ValueError("G2 is too noisy for a vertex, even at its lowest frequencies")
        found, random = [], np.random.default_rng(0)
        for shares in _VARIATIONS:
            factor, rough = _varied(derivation, binned, box, provenance.is_complete, shares, random)
            if provenance_of(rough).is_complete == provenance.is_complete:
                found.append(_errors(vertex, rough, factor, hidden))
        if len(found) >= len(_VARIATIONS) - 1:  # any two vary both axes
            break
    provenance.errors.update({name: max(x[name] for x in found) + _FLOOR for name in found[0]})
    return vertex


def _varied(
    derivation: Derivation,
    binned: Binned,
    box: AsymptoticBox,
    completes: bool,
    shares: tuple[float, float],
    random: np.random.Generator,
) -> tuple[float, MeasuredVertex]:
    """The error over the distance, and the vertex: with fresh noise, and the G that G2 has."""
    (half, largest_m, is_pairs), green = derivation.extent, derivation.green
    half, largest_m = min(half, box.core // 2), min(largest_m, box.core if is_pairs else box.reach)
    of_nu, of_omega = shares
    most_m = math.floor(of_omega * largest_m) if completes else largest_m
    factor = _error_over_distance(derivation, (half, of_nu * half), (largest_m + 0.5, most_m + 0.5))
    if not completes:  # each ω stands alone, and noise may end the good data before the box does
        derivation, of_nu = replace(derivation, share=of_nu), 1
    n, n2, m = binned.points()
    radius = np.maximum(np.abs(n + (m + 1) / 2), np.abs(n2 + (m + 1) / 2))
    keep = (radius < of_nu * half) & ((np.abs(n + n2 + m + 1) if is_pairs else m) <= most_m)
    reach = max(math.ceil(of_omega * box.reach), min(most_m + 1, box.reach))
    box = AsymptoticBox.of(whole_core(of_nu * box.core), None, reach)

    data = binned.cropped(grid_of(box), keep)
    data.mean += _LOUDER / factor * derivation.noise.drawn(data, green, random)
    shift = derivation.green_shift * (green.table / green.table[0]) ** 2  # as by another level
    noise = scatter(green.table).min() * random.normal(0, 0.5**0.5, (len(shift), 2)) @ [1, 1j]
    green = MeasuredGreen(green.beta, green.table + (_MARGIN * shift + _LOUDER * noise) / factor)
    return factor, replace(derivation, green=green)(data, box, completes).vertex


def _error_over_distance(derivation: Derivation, *edges: tuple[float, float]) -> float:
    """For an error like 1/(energy + edge)², which falls slowly in a box below the energies."""
    green = derivation.green
    energy = max(abs(derivation.U), math.sqrt(green.weight)) * green.beta / (2 * math.pi)
    growth = max((energy + edge) / (energy + smaller) for edge, smaller in edges) ** 2 - 1
    return _MARGIN / (growth or 1)


def _errors(
    vertex: MeasuredVertex, rough: MeasuredVertex, factor: float, hidden: float
) -> dict[str, float]:
    provenance = provenance_of(vertex)
    upper, m = _compared(provenance.window), _compared(provenance.largest_m // 2 + 1)
    n = np.r_[-1 - upper, upper]
    points = np.array(np.meshgrid(n, n, np.union1d(-m, m))).reshape(3, -1)
    unit = abs(vertex.U) + _NO_INTERACTION / vertex.beta

    def distance(
        values: Callable[[MeasuredVertex], list[Values]], least: float = unit, beside: float = 0
    ) -> float:
        ours, theirs = np.array(values(vertex)), np.array(values(rough))
        return float(
            (factor * np.abs(ours - theirs).max() + beside) / max(np.abs(ours).max(), least)
        )

    errors = {
        "Gamma": distance(
            lambda x: [vertices_of(x).gamma(r, points) for r in UP_DOWN], beside=hidden
        ),
        "chi": distance(lambda x: [chi(m) for chi in x.chi.values()], least=0),
    }
    if provenance.is_complete:
        errors["Lambda"] = distance(
            lambda x: [vertices_of(x).irreducible[r](points) for r in CHANNELS], beside=hidden
        )
        errors["Sigma"] = distance(lambda x: [propagator_of(x).sigma(upper)])
    return errors


def _compared(count: int) -> Integers:
    steps = np.linspace(0, count - 1, 8, dtype=np.int64)
    return np.union1d(np.arange(min(count, _WIDEST_COMPARED)), steps)
