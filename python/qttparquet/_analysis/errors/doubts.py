"""What the user is told about a measured vertex."""

from collections.abc import Iterator

import numpy as np

from qttparquet._analysis.binning import Binned
from qttparquet._analysis.errors.noise import Noise, worst_outlier
from qttparquet._domain.probes import distances_from_planes
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.correlators import spectrum_of
from qttparquet._parquet.kernel import divergence_doubt
from qttparquet._results.measured import MeasuredVertex, provenance_of
from qttparquet._results.result import vertices_of
from qttparquet._support.types import Points, Reals

_LARGE_ERROR = 0.05
"""From this estimate on, the user is warned."""
_LARGE_MISFIT = 2e-3
"""The same for how far G lies from that in G2."""
_WRONG_U = 0.05
"""The same for how far the irreducible vertex lies from U where it should have reached it."""
_CLEAR, _FARTHEST = 3, 0.95
"""That is judged where it would be so many times the noise, at this quantile of the distances."""
_NO_INTERACTION = 1e-6
"""β times a vertex that is round-off."""


def doubts(vertex: MeasuredVertex, binned: Binned, noise: Noise) -> Iterator[str]:
    provenance = provenance_of(vertex)
    if not provenance.is_complete:
        yield (
            "the data are too few to be continued with a known error, so they give only F, Γ, Φ "
            f"and χ of the channels d and m at |m| ≤ {provenance.largest_m}; Λ and Σ take more "
            "frequencies"
        )
    yield from filter(None, (_wrong_interaction(vertex, binned, noise), worst_outlier(binned)))
    if vertex.error_estimate > _LARGE_ERROR:
        yield (
            f"the error of Γ or χ may be {vertex.error_estimate:.0%}: the box is too small for "
            "this U and β, the noise too large, or Γ next to a divergence"
        )
    if (misfit := provenance.errors["green"]) > _LARGE_MISFIT:
        yield f"G differs by {misfit:.1%} from that in G2, which shows most in χ_d(0)"
    for r in CHANNELS if provenance.is_complete else UP_DOWN:
        if doubt := divergence_doubt(r, 0, spectrum_of(vertex, r, 0)):
            yield doubt


def _wrong_interaction(vertex: MeasuredVertex, binned: Binned, noise: Noise) -> str | None:
    """Far from the planes of ν and ν', both Λ↑↓ and Γ↑↓ tend to U at any ω."""
    vertices, is_complete = vertices_of(vertex), provenance_of(vertex).is_complete

    def up_down(points: Points) -> Reals:
        d, m = (
            vertices.irreducible[r](points) if is_complete else vertices.gamma(r, points)
            for r in UP_DOWN
        )
        return np.asarray((d - m).real / 2)

    is_measured = binned.count > 0
    points, legs = binned.points()[:, is_measured], np.abs(binned.legs(vertex.green))[is_measured]
    distances = np.delete(distances_from_planes(points), 2, axis=0).min(axis=0)
    blur = np.sqrt(noise(legs)) / legs
    # U may be far too small to say which points are clear.
    for scale in (abs(vertex.U), abs(up_down(np.array([[0], [-1], [0]]))[0])):
        if not (is_clear := _CLEAR * blur < _WRONG_U * scale).any():
            continue
        far = np.quantile(distances[is_clear], _FARTHEST, method="lower")
        limit, nearer = (
            np.median(up_down(points[:, is_clear & (distances >= x) & (distances <= 1.5 * x)]))
            for x in (far, distances[is_clear & (distances >= far / 2)].min())
        )
        allowed = _WRONG_U * abs(vertex.U) + abs(limit - nearer) + _NO_INTERACTION / vertex.beta
        allowed += _CLEAR * np.median(blur[is_clear & (distances >= far)])
        if abs(limit - vertex.U) > allowed:
            return (
                f"{'Λ' if is_complete else 'Γ'}↑↓ tends to {limit:.3g} and not to "
                f"U = {vertex.U:g}; U is wrong, or the box small"
            )
    return None
