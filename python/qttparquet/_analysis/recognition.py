"""Lets the data decide what their file leaves open, and checks that G belongs to them."""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qttparquet._analysis.binning import Binned, Notation, Reading
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._readers.two_particle.planes import MAGNETIC_FIELD, Copy, Planes

_TRIAL_GRID = CentredGrid(size=12, reach=6, is_half=True)
"""At the lowest frequencies, the signal stands highest above the noise."""
_BY_FAR = 5
"""By this the best reading must beat every other."""
_WORST_SYMMETRY = 0.1
"""Relative; a wrong reading breaks a symmetry by about 1."""
_FIELD_OVER_NOISE, _LEAST_FIELD = 8, 1e-3
"""A field parts the spins in first order, and breaks the symmetries of their mean in second."""
_WORST_GREEN = 0.02
"""Relative; real pairs of files fit each other to about 1e-3."""
_SIGNIFICANT = 3
"""In standard errors."""
_POWERS = 4
"""Of G(n'), in the fit of a row of G2 at large ν'. One more shows what it leaves out."""
_CRUDE = 0.15
"""The relative error of the plain mean, in a box that is too small for that fit."""
_CLEAR_FALL = 4
"""Of G² within the box, from which G2 must show it. That of a cold insulator rises instead."""
_NEAR_FACTOR = 0.1
"""Relative, within which a ratio is put down to a power of β."""


class Recognised(NamedTuple):
    reading: Reading
    note: str
    green_shift: complex
    """G(0) as G2 has it, less that of the table; zero if that is within its error."""
    doubts: tuple[str, ...]


def recognise(planes: Planes, green: MeasuredGreen) -> Recognised:
    planes = _remembering(planes)
    scores = _scores(planes, green)
    best, second, *_ = sorted(scores, key=scores.__getitem__)
    if not scores[best] < min(_WORST_SYMMETRY, scores[second] / _BY_FAR):
        raise planes.source.error(_why_none_fits(planes, green, scores))
    _require_legs(planes, green)
    _require_no_field(planes, _trial(planes, best, green))
    note = f"symmetries broken by {scores[best]:.0e}, and by {scores[second]:.0e} as {second}"
    # Crossing symmetry maps the two block orders onto each other; the disconnected part does not.
    readings = [best] if best.is_chi else [best, best._replace(is_swapped=True)]
    ratios = {reading: _green_ratio(planes, reading, green) for reading in readings}
    best = max(readings, key=lambda reading: abs(ratios[reading][0]))
    ratio, error = ratios[best]
    if abs(ratio - 1) > max(_WORST_GREEN, _SIGNIFICANT * error):
        raise planes.source.error(_why_green_differs(ratio, green.beta))
    shift = (ratio - 1) * green.table[0] if abs(ratio - 1) > _SIGNIFICANT * error else 0
    recorded = {1: Notation.OURS, -1: Notation.MIRRORED}.get(planes.sign_of_omega or 0)
    is_odd = recorded not in (None, best.notation) and len(planes.bosonic) > 1
    doubt = f"the file records another convention, but its values are {best}"
    return Recognised(best, note, complex(shift), (doubt,) * is_odd)


def _remembering(planes: Planes) -> Planes:
    """So that each trial need not read the file again."""
    components = {
        spins: [Copy(cache(copy.values)) for copy in copies]
        for spins, copies in planes.components.items()
    }
    return replace(planes, components=components)


def _trial(planes: Planes, reading: Reading, green: MeasuredGreen) -> Binned:
    lowest = [m for m in planes.bosonic if abs(m) < _TRIAL_GRID.reach]
    return Binned.of(planes, reading, green, _TRIAL_GRID, lowest)


def _scores(planes: Planes, green: MeasuredGreen) -> dict[Reading, float]:
    """How far each reading breaks the symmetries. At ω = 0 alone, its sign means nothing."""
    notations = [x for x in Notation if x is not Notation.MIRRORED or len(planes.bosonic) > 1]
    scores = {}
    for reading in map(Reading._make, product(notations, (False, True), [False])):
        score = math.hypot(*_trial(planes, reading, green).symmetry_errors().values())
        scores[reading] = math.inf if math.isnan(score) else score
    return scores


def _why_none_fits(planes: Planes, green: MeasuredGreen, scores: dict[Reading, float]) -> str:
    for words, factor in _factors(green.beta).items():
        rescaled = _scores(replace(planes, factor=planes.factor / factor), green)
        if min(rescaled.values()) < min(_WORST_SYMMETRY, min(scores.values()) / _BY_FAR):
            return f"the values are χ times {words}; remove that factor"
    best = sorted(scores, key=scores.__getitem__)[:2]
    errors = " and ".join(f"{scores[x]:.1g} as {x}" for x in best)
    return (
        f"no reading of the values has crossing symmetry by far the best: it is broken by {errors}."
        " They may follow another convention, be too noisy, or be a χ whose G is of another β or "
        "model"
    )


def _factors(beta: float) -> dict[str, float]:
    powers = {"β": beta, "1/β": 1 / beta, "β²": beta**2, "1/β²": beta**-2}
    return {"-1": -1, **powers, **{f"-{words}": -x for words, x in powers.items()}}


def _require_legs(planes: Planes, green: MeasuredGreen) -> None:
    """F has the symmetries of G2 too, but lacks the two G(ν) by which each row of G2 falls."""
    size = np.abs(planes[0].spins[1])
    rows = np.flatnonzero(np.isfinite(size).any(axis=1))
    medians, legs = np.nanmedian(size[rows], axis=1), np.abs(green(np.arange(planes.half))) ** 2
    is_level = medians[[0, -1]].mean() > medians.max() / 2 > 0
    if is_level and legs[-1] < legs.max() / _CLEAR_FALL:
        raise planes.source.error(
            "the values do not fall with ν, so they are a vertex or noise; give G2, with its legs"
        )


def _why_green_differs(ratio: complex, beta: float) -> str:
    if abs(ratio) < min(_WORST_GREEN, beta**-2 / 2, beta**2 / 2):
        return "the values are only the connected part of G2; give the whole, or χ"
    for words, factor in _factors(beta).items():
        if abs(ratio / factor - 1) < min(_NEAR_FACTOR, abs(factor - 1) / 4):
            return (
                f"G2 is {words} times what its G gives, as some codes normalise it: its "
                "disconnected part must be β G(n) G(n'). Remove that factor, or check the β of G"
            )
    return (
        f"G belongs to another β or model: the G(iν₀) in G2 is {ratio:.3f} times the one given "
        f"for β = {beta:g}"
    )


def _require_no_field(planes: Planes, trial: Binned) -> None:
    size = np.sqrt(np.mean(np.abs(planes[0].spins[np.isfinite(planes[0].spins)]) ** 2))
    noise = np.sqrt(np.mean(np.abs(trial.crossing()[1]) ** 2))
    if (found := math.sqrt(trial.polarisation)) > max(
        _FIELD_OVER_NOISE * noise, _LEAST_FIELD * size
    ):
        raise planes.source.error(f"in G2, {MAGNETIC_FIELD} (by {found / size:.1g} of its size)")


def _green_ratio(planes: Planes, reading: Reading, green: MeasuredGreen) -> tuple[complex, float]:
    """G(0) in G2 over that of the table, with its error.

    At large ν', G2↑↓(0, n', 0) is β G(0) G(n'), and the connected part begins with G(n')².
    """
    if reading.is_chi:
        return 1, 0.0  # its crossing symmetry has tested G
    grid = CentredGrid(2 * planes.half, 1, True)
    is_pairs = reading.notation is Notation.PAIRS
    binned = Binned.of(planes, reading, green, grid, planes.bosonic if is_pairs else [0])
    is_known = binned.count[0, planes.half] > 0
    n, row = grid.n[0, is_known], binned.mean[1, 0, planes.half, is_known]
    is_outer = np.abs(n + 0.5) > np.abs(n + 0.5).max(initial=0) / 3
    outer, row = green(n[is_outer]), row[is_outer]
    ratios = row / (green.beta * green.table[0] * outer)
    if len(row) <= _POWERS + 2:
        return (
            (complex(ratios.mean()), _CRUDE * float(np.abs(ratios).mean()))
            if len(row)
            else (1, 0.0)
        )
    basis = (outer / np.abs(outer).max())[:, np.newaxis] ** np.arange(_POWERS + 1)
    rough, fine = (np.linalg.pinv(basis[:, :count]) for count in (_POWERS - 1, _POWERS + 1))
    misfit = np.linalg.norm(basis @ (fine @ ratios) - ratios) / math.sqrt(len(row) - _POWERS - 1)
    noise = misfit * np.linalg.norm(fine[0]) * math.sqrt(2)
    return complex(fine[0] @ ratios), float(
        abs((fine[0] - rough[0]) @ ratios) / _SIGNIFICANT + noise
    )
