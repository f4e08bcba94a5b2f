"""The truncation of every tensor in a cycle, from one relative threshold ε.

The constants were chosen together, for the least time at equal true error. After a change to any,
run the calibration of the benchmarks.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qttparquet._engines.tensor import Truncation
from qttparquet._parquet.channels import CHANNELS
from qttparquet._support.types import Values

# Thresholds, in units of ε
PART_SHARE = 0.7
"""For a vertex that is cut twice, as a part and as a whole: the two errors add in quadrature."""
_MIXED_SHARE = 0.6
"""Finer cuts cost little in a sum, and spare the factors of the next cycle their noise."""
_TRIPLET_SHARE = 0.75
"""The channels m and t have low ranks, and thrice the weight in the parquet equation."""
_RIGHT_SHARE = 1.6
"""G F may be coarser than Γ G, and has the higher ranks, as F holds every channel."""
_SUMMAND_SHARE = 3
"""F G is summed over two frequencies on its way into Σ, which averages its errors."""
_AVERAGING_IN_LEG = 4
"""A leg keeps about this much less of the noise of F G, and a finer threshold resolves it."""
_DRESSED_LEG_DIVISOR = 20
"""G times a leg is summed over all ν, where errors in its tail add up; its ranks are low."""
_CLOSED_LEG_DIVISOR = 5
"""The same for a closed leg, whose tail a further G suppresses."""
_COARSEST_FINE, _FINEST_FINE = 0.02, 1e-3
"""Functions of one frequency cost next to nothing, and their errors enter every vertex."""
_FINE_PER_FREQUENCY = 5
"""Times ν₀·|G| at most, so that Σ(ν₀), which falls with ν₀, keeps its digits in a cold metal."""
_HIGHER_ORDERS_SHARE = 5
"""Of that fine threshold; a lower one would only resolve the noise of the leg."""
_ROUND_OFF = 1e-14
"""No relative threshold lies below it, since rounding errors have full rank."""

# Strong and weak coupling
_STRONG_VERTEX = 4.5
"""F/|U| from which the ladders magnify the errors of the cuts beyond what `tol` allows for."""
_MOST_ENHANCEMENT = 2
"""Beyond that, the residual shows the noise, and ε falls by itself."""
_UNIT_OVER_FULL = 2
"""Near a divergence Γ and Φ are huge and cancel in F, which then sets the unit of the cuts."""
_AVERAGING = 2.5
"""The sum over k averages the error of a factor, so that Φ gets less of it by this."""
_SMALL_VERTEX_DIVISOR = 5
"""A channel whose vertex is small, as t is, counts as this fraction of the largest."""
_COARSEST_FACTOR = 10
"""In units of the noise; it keeps a factor from being cut away altogether at weak coupling."""
_MOST_LAG = 3
"""By this at most the factors stay behind a falling ε, so that they soon catch up."""


@dataclass(frozen=True)
class Sizes:
    """The largest moduli in the window."""

    vertex: float
    """Of any of F, Γ and Φ in any channel: the unit of `tol` for vertices."""
    sigma: float
    """|U|: the unit of `tol` for Σ."""
    gamma: Mapping[str, float]
    full: Mapping[str, float]

    @classmethod
    def of(cls, U: float, phi: Mapping[str, Values], gamma: Mapping[str, Values]) -> "Sizes":
        """From the values at some points."""
        of_phi, of_gamma, full = (
            {r: float(np.abs(x).max()) for r, x in vertex.items()}
            for vertex in (phi, gamma, {r: gamma[r] + phi[r] for r in phi})
        )
        largest = max(*of_phi.values(), *of_gamma.values(), *full.values())
        # Without interaction everything vanishes, and any unit will do.
        return cls(largest or 1.0, abs(U) or largest or 1.0, of_gamma, full)


class Thresholds(NamedTuple):
    """How finely to truncate, in units of the largest vertex value."""

    relative: float
    of_state: float
    """The same for the cut that made the present state; zero if there was none."""
    sizes: Sizes
    """The sizes of the present state."""


@dataclass(frozen=True)
class Precision:
    relative: float
    """The threshold of Φ, in units of the largest vertex value."""
    of_state: float
    """The same for the cut that made the present state; zero if there was none."""
    sizes: Sizes
    largest_green: float
    beta: float

    @classmethod
    def unused(cls) -> "Precision":
        """For an engine that truncates nothing."""
        ones = dict.fromkeys(CHANNELS, 1.0)
        return cls(1, 0, Sizes(1, 1, ones, ones), 1, 1)

    def phi(self, channel: str) -> Truncation:
        return self._vertex("Phi", channel, 1)

    def mixed(self, channel: str) -> Truncation:
        """For a combination of states."""
        return self._vertex("mixed", channel, _MIXED_SHARE)

    def completed(self, channel: str) -> Truncation:
        """For a Φ that is put together from copies of a part."""
        return self._vertex("whole", channel, PART_SHARE)

    def left_factor(self, channel: str) -> Truncation:
        """For Γ G."""
        return self._factor(f"Gamma G {channel}", channel, self.sizes.full[channel], 1)

    def right_factor(self, channel: str) -> Truncation:
        """For G F."""
        return self._factor(f"G F {channel}", channel, self.sizes.gamma[channel], _RIGHT_SHARE)

    def sigma(self, name: str) -> Truncation:
        return Truncation(name, self._fine * self.sizes.sigma)

    def higher_orders(self) -> Truncation:
        """For Σ beyond second order, which holds the noise of a leg."""
        return Truncation("higher orders", _HIGHER_ORDERS_SHARE * self._fine * self.sizes.sigma)

    def green(self, name: str) -> Truncation:
        """For G, and for bubbles and susceptibilities, which have its unit."""
        return Truncation(name, self._fine * self.largest_green)

    def summand(self, name: str) -> Truncation:
        """For F G, a pure number, before it is summed into a leg."""
        threshold = max(_SUMMAND_SHARE * self.relative, self._lag * self._noise)
        return Truncation(f"F G {name}", threshold)

    def leg(self, name: str) -> Truncation:
        """For (1/β) Σ_k F G G, a pure number."""
        return Truncation(f"leg {name}", self._of_leg)

    def dressed_leg(self, name: str) -> Truncation:
        """For G times a leg."""
        return Truncation(f"G leg {name}", self._of_leg * self.largest_green / _DRESSED_LEG_DIVISOR)

    def closed_leg(self, name: str) -> Truncation:
        """For (1/β) Σ_m G times a leg, a pure number."""
        return Truncation(f"closed leg {name}", self._of_leg / _CLOSED_LEG_DIVISOR)

    @property
    def _phi(self) -> float:
        """The absolute threshold of Φ."""
        unit_of_full = _UNIT_OVER_FULL * self._largest_full or math.inf
        return self.relative * min(self.sizes.vertex / self._enhancement, unit_of_full)

    @property
    def _largest_full(self) -> float:
        return max(self.sizes.full.values())

    @property
    def _enhancement(self) -> float:
        """At strong coupling, the ladders that make F large magnify the errors of the cuts too."""
        strength = self._largest_full / (_STRONG_VERTEX * self.sizes.sigma)
        return min(max(1, strength), _MOST_ENHANCEMENT)

    @property
    def _fine(self) -> float:
        """The relative threshold for functions of one frequency."""
        share = _FINE_PER_FREQUENCY * math.pi / self.beta * self.largest_green
        return max(min(max(share, _FINEST_FINE), _COARSEST_FINE) * self.relative, _ROUND_OFF)

    @property
    def _noise(self) -> float:
        """What the cuts of Φ left in a vertex times G.

        A channel map turns that noise into structure, so ranks soar if a threshold lies below it.
        """
        return self._phi * self.largest_green

    @property
    def _of_leg(self) -> float:
        return max(self.relative, self._noise / _AVERAGING_IN_LEG)

    @property
    def _lag(self) -> float:
        """How much noisier the state is than the next will be; resolving that only adds rank."""
        return min(max(1, self.of_state / self.relative), _MOST_LAG)

    def _vertex(self, kind: str, channel: str, share: float) -> Truncation:
        threshold = share * _share_of(channel) * self._phi
        return Truncation(f"{kind} {channel}", threshold, denoise=True, impact=self._enhancement)

    def _factor(self, name: str, channel: str, other_vertex: float, share: float) -> Truncation:
        """The error of one factor reaches Φ multiplied by the vertex in the other."""
        least = self.sizes.vertex / _SMALL_VERTEX_DIVISOR
        gain = max(abs(CHANNELS[channel].bubble) * other_vertex, least) / _AVERAGING
        noise = _share_of(channel) * self._noise
        affordable = max(share * self._phi / gain, noise)
        threshold = max(min(affordable, _COARSEST_FACTOR * self._noise), self._lag * noise)
        impact = self._enhancement * self._phi / affordable
        return Truncation(name, threshold, denoise=True, impact=impact)


def _share_of(channel: str) -> float:
    return _TRIPLET_SHARE if channel in "mt" else 1
