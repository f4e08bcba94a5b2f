"""The truncation of every tensor in a cycle, from one relative threshold.

The factors between them were chosen for the least time at equal true error.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from qttparquet._channels import CHANNELS
from qttparquet._engines.base import Truncation

_TRIPLET_SHARE = 0.75
"""The channels m and t have low ranks, and thrice the weight in the parquet equation."""


@dataclass(frozen=True)
class Sizes:
    """The largest moduli in the window."""

    vertex: float
    """Of any of F, Γ and Φ in any channel: the unit of `tol` for vertices."""
    sigma: float
    """|U|: the unit of `tol` for Σ."""
    gamma: Mapping[str, float]
    full: Mapping[str, float]


@dataclass(frozen=True)
class Precision:
    relative: float
    """The threshold of Φ, in units of the largest vertex value."""
    of_state: float
    """The same for the cut that made the present state; zero if there was none."""
    sizes: Sizes
    largest_green: float
    beta: float

    def phi(self, channel: str) -> Truncation:
        return self._vertex("Phi", channel, 1)

    def mixed(self, channel: str) -> Truncation:
        """For a combination of states. Finer cuts cost little here, and spare the factors noise."""
        return self._vertex("mixed", channel, 0.6)

    def completed(self, channel: str) -> Truncation:
        """For a Φ that is put together from copies of a part."""
        return self._vertex("whole", channel, 0.7)

    def left_factor(self, channel: str) -> Truncation:
        """For Γ G."""
        return self._factor(f"Gamma G {channel}", channel, self.sizes.full[channel], 1)

    def right_factor(self, channel: str) -> Truncation:
        """For G F."""
        return self._factor(f"G F {channel}", channel, self.sizes.gamma[channel], 1.6)

    def sigma(self, name: str) -> Truncation:
        return Truncation(name, self._fine * self.sizes.sigma)

    def higher_orders(self) -> Truncation:
        """For Σ beyond second order, which holds the noise of a leg."""
        return Truncation("higher orders", 5 * self._fine * self.sizes.sigma)

    def green(self, name: str) -> Truncation:
        """For G, and for bubbles and susceptibilities, which have its unit."""
        return Truncation(name, self._fine * self.largest_green)

    def summand(self, name: str) -> Truncation:
        """For F G, a pure number, before it is summed into a leg."""
        return Truncation(f"F G {name}", max(3 * self.relative, self._lag * self._noise))

    def leg(self, name: str) -> Truncation:
        """For (1/β) Σ_k F G G, a pure number."""
        return Truncation(f"leg {name}", self.relative)

    def dressed_leg(self, name: str) -> Truncation:
        """For G times a leg."""
        return Truncation(f"G leg {name}", self.relative * self.largest_green / 20)

    def closed_leg(self, name: str) -> Truncation:
        """For (1/β) Σ_m G times a leg, a pure number."""
        return Truncation(f"closed leg {name}", self.relative / 5)

    @property
    def _phi(self) -> float:
        # Near a divergence, Γ and Φ are huge and cancel in F, which Σ and the next Φ depend on.
        unit = min(self.sizes.vertex / self._enhancement, 2 * self._largest_full or math.inf)
        return self.relative * unit

    @property
    def _largest_full(self) -> float:
        return max(self.sizes.full.values())

    @property
    def _enhancement(self) -> float:
        """At strong coupling, the ladders that make F large magnify the errors of the cuts too."""
        return min(max(1, self._largest_full / (4.5 * self.sizes.sigma)), 2)

    @property
    def _fine(self) -> float:
        """For functions of one frequency. Σ(ν₀) falls with ν₀, and its slope must not drown."""
        share = min(max(5 * math.pi / self.beta * self.largest_green, 1e-3), 0.02)
        return max(share * self.relative, 1e-14)

    @property
    def _noise(self) -> float:
        """What the cuts of Φ left in a vertex times G.

        A channel map turns that noise into structure, so ranks soar if a threshold lies below it.
        """
        return self._phi * self.largest_green

    @property
    def _lag(self) -> float:
        """The state is noisier than the next will be, and resolving that would only add rank."""
        return min(max(1, self.of_state / self.relative), 3)

    def _vertex(self, kind: str, channel: str, share: float) -> Truncation:
        threshold = share * _share_of(channel) * self._phi
        return Truncation(f"{kind} {channel}", threshold, denoise=True, impact=self._enhancement)

    def _factor(self, name: str, channel: str, other_vertex: float, share: float) -> Truncation:
        # The sum over k averages a factor's error, so that Φ gets a fraction of it.
        gain = max(abs(CHANNELS[channel].bubble) * other_vertex, self.sizes.vertex / 5) / 2.5
        noise = _share_of(channel) * self._noise
        affordable = max(share * self._phi / gain, noise)
        # The upper bound keeps a factor from being cut away altogether at weak coupling.
        threshold = max(min(affordable, 10 * self._noise), self._lag * noise)
        impact = self._enhancement * self._phi / affordable
        return Truncation(name, threshold, denoise=True, impact=impact)


def _share_of(channel: str) -> float:
    return _TRIPLET_SHARE if channel in "mt" else 1
