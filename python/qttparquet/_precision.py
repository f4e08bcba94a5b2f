"""The truncation of every tensor in a cycle, from one relative threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from qttparquet._channels import CHANNELS
from qttparquet._engines.base import Truncation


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
    sizes: Sizes
    largest_green: float

    def phi(self, name: str) -> Truncation:
        return Truncation(name, self._phi, denoise=True, impact=1)

    def left_factor(self, channel: str) -> Truncation:
        """For Γ G."""
        return self._factor(f"Gamma G {channel}", channel, self.sizes.full[channel])

    def right_factor(self, channel: str) -> Truncation:
        """For G F."""
        return self._factor(f"G F {channel}", channel, self.sizes.gamma[channel])

    def sigma(self, name: str) -> Truncation:
        return Truncation(name, self._fine * self.sizes.sigma)

    def green(self, name: str) -> Truncation:
        """For G, and for bubbles and susceptibilities, which have its unit."""
        return Truncation(name, self._fine * self.largest_green)

    def summand(self, name: str) -> Truncation:
        """For F G, a pure number, before it is summed into a leg."""
        return Truncation(f"F G {name}", max(3 * self.relative, self._noise))

    def leg(self, name: str) -> Truncation:
        """For (1/β) Σ_k F G G, a pure number."""
        return Truncation(f"leg {name}", self.relative / 2)

    def dressed_leg(self, name: str) -> Truncation:
        """For G times a leg."""
        return Truncation(f"G leg {name}", self.relative * self.largest_green / 20)

    def closed_leg(self, name: str) -> Truncation:
        """For (1/β) Σ_m G times a leg, a pure number."""
        return Truncation(f"closed leg {name}", self._fine)

    @property
    def _phi(self) -> float:
        # Near a divergence, Γ and Φ are huge and cancel in F, which Σ and the next Φ depend on.
        return self.relative * min(self.sizes.vertex, 2 * max(self.sizes.full.values()) or math.inf)

    @property
    def _fine(self) -> float:
        """For functions of one frequency: they cost little, and long sums run over them."""
        return max(1e-3 * self.relative, 1e-14)

    @property
    def _noise(self) -> float:
        """What the cuts of Φ leave in a vertex times G.

        A channel map turns that noise into structure, so ranks soar if a threshold lies below it.
        """
        return self._phi * self.largest_green

    def _factor(self, name: str, channel: str, other_vertex: float) -> Truncation:
        # The sum over k averages a factor's error, so that Φ gets a fraction of it.
        impact = max(abs(CHANNELS[channel].bubble) * other_vertex, self.sizes.vertex / 5) / 2.5
        affordable = max(self._phi / impact, self._noise)
        # The upper bound keeps a factor from being cut away altogether at weak coupling.
        threshold = min(affordable, 10 * self._noise)
        return Truncation(name, threshold, denoise=True, impact=self._phi / affordable)
