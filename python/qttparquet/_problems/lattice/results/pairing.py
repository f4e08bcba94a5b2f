"""The linearised gap equation, with the crossed channels at their true momenta.

    λ Δ(k, n) = (c/β) ⟨ Σ_n' Γ(k, n; k', n') G(k', n') G(-k', -n'-1) Δ(k', n') ⟩_k'

Under (k, n) ↦ (-k, -n-1) a singlet gap is even and a triplet one odd.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to
from numpy.typing import ArrayLike

from qttparquet._domain.momenta import checked_momentum
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.dyson import FAR
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._problems.lattice.results.gap_kernel import GapFrequencies, gap_vertices
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support import checks
from qttparquet._support.types import Values

_ACCURACY = 1e-5
"""Absolute, of an eigenvalue's residual."""


class _Symmetry(NamedTuple):
    """The signs under kx ↦ -kx, ky ↦ -ky and kx ↔ ky. Of the two p waves, that along x is taken."""

    name: str
    x: int
    y: int
    diagonal: int | None


_SYMMETRIES = (
    _Symmetry("s", +1, +1, +1),
    _Symmetry("d", +1, +1, -1),
    _Symmetry("p", -1, +1, None),
    _Symmetry("dxy", -1, -1, +1),
    _Symmetry("g", -1, -1, -1),
)


@dataclass(frozen=True)
class PairingMode:
    """A solution of the gap equation. `LatticeSolution.pairing` makes it.

    Its `eigenvalue` reaches 1 where the pairs condense. Its `symmetry` is "s", "d" for x² - y²,
    "p" for x, which stands for y too, "dxy" or "g". Its `channel` is "s" for a singlet and "t" for
    a triplet, and `is_even_in_frequency` follows from these two.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=-2, beta=1, lattice=qp.SquareLattice(4))
        >>> (mode,) = qp.solve(model, 1e-2).pairing(count=1)
        >>> mode.symmetry, mode.channel, mode.is_even_in_frequency
        ('s', 's', True)
    """

    eigenvalue: float
    symmetry: str
    channel: str
    is_even_in_frequency: bool
    _size: int = field(repr=False)
    _frequencies: GapFrequencies = field(repr=False, compare=False)
    _of_sites: Values = field(repr=False, compare=False)

    def gap(self, n: ArrayLike, k: tuple[ArrayLike, ArrayLike]) -> Any:
        """The gap function Δ(k, iν), whose largest value is 1.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky) in units of 2π/size. All three broadcast as in NumPy.

        Returns:
            A complex number, or an array.

        Raises:
            IndexError: If an index is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> model = qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4))
            >>> mode = next(x for x in qp.solve(model, 1e-2).pairing() if x.symmetry == "d")
            >>> print(f"{(mode.gap(0, (2, 0)) / mode.gap(0, (0, 2))).real:.0f}")
            -1
        """
        sites, half = len(self._of_sites), self._frequencies.reach
        n = checks.indices("n", n, -half, half - 1, "the frequencies of the gap")
        n, kx, ky = np.broadcast_arrays(n, *checked_momentum("k", k, self._size))
        # The site opposite the origin is as far to the left as to the right.
        distances, momenta = (
            scipy.fft.fftfreq(sites, 1 / sites),
            2 * np.pi / self._size * np.arange(self._size),
        )
        phases = np.exp(-1j * np.outer(momenta, distances))
        phases = np.where(2 * distances == -sites, phases.real, phases)
        wanted, which = np.unique(n, return_inverse=True)
        of_sites = self._of_sites @ self._frequencies.interpolation(wanted).T
        zones = phases @ np.moveaxis(of_sites, 2, 0) @ phases.T
        return zones[which.reshape(n.shape), kx % self._size, ky % self._size][()]


def leading_modes(response: Response, count: int) -> list[PairingMode]:
    """A symmetry is asked for more modes only while its last one is among the leading."""
    frequencies = GapFrequencies(int(response.ladders.gamma.plane(0).n[-1]) + 1)
    modes: list[PairingMode] = []
    for r, gamma in gap_vertices(response, frequencies).items():
        kernel = _Kernel(response, r, gamma, frequencies)
        found = {x: kernel.modes(x, 1) for x in _SYMMETRIES}
        for wanted, symmetry in product(range(2, count + 1), _SYMMETRIES):
            known = sorted(
                (x.eigenvalue for some in (modes, *found.values()) for x in some), reverse=True
            )
            own = found[symmetry]
            if (
                len(own) == wanted - 1
                and own[-1].eigenvalue > (known + [-np.inf] * count)[count - 1]
            ):
                found[symmetry] = kernel.modes(symmetry, wanted)
        modes += [mode for some in found.values() for mode in some]
    return sorted(modes, key=lambda mode: -mode.eigenvalue)[:count]


class _Kernel:
    """Acts on Δ at (kx, ky, n), followed by the constant to which an s wave tends at large ν."""

    def __init__(
        self, response: Response, r: str, gamma: Values, frequencies: GapFrequencies
    ) -> None:
        propagator, wedge = response.propagator, response.propagator.wedge
        self._r, self._size, self._wedge = r, response.whole.size, wedge
        self._gamma, self._frequencies = gamma, frequencies
        n, weight = frequencies.n, CHANNELS[r].bubble / propagator.beta
        self._pairs = wedge.on_zone(weight * np.abs(propagator.green_of_momenta(n, wedge)) ** 2)
        tail = falling_off(frequencies.reach, FAR)
        outer = wedge.weights @ np.abs(propagator.green_of_momenta(tail.nodes, wedge)) ** 2
        self._u, self._outer = response.ladders.gamma.limits[r], 2 * weight * outer @ tail.weights
        x, y = wedge.points
        images = [(a * p, b * q) for p, q in ((x, y), (y, x)) for a in (1, -1) for b in (1, -1)]
        self._images = tuple(np.transpose(images, (1, 2, 0)) % wedge.size)

    def modes(self, symmetry: _Symmetry, count: int) -> list[PairingMode]:
        from scipy.sparse.linalg import LinearOperator, eigs  # slow to load, and seldom needed

        parity = symmetry.x * symmetry.y * (1 if self._r == "s" else -1)

        def shifted(vector: Values) -> Values:
            """By 1, so that ARPACK's relative accuracy is an absolute one."""
            return vector + self._projected(
                self._applied(self._projected(vector, symmetry, parity)), symmetry, parity
            )

        length = self._pairs.size + 1
        start = self._projected(np.random.default_rng(0).normal(size=length) + 0j, symmetry, parity)
        if not start.any():  # a small lattice has no such function
            return []
        operator = LinearOperator((length, length), shifted, dtype=complex)
        count = min(count, length - 2)
        values, vectors = eigs(operator, count, which="LR", v0=start, tol=_ACCURACY)
        return sorted(
            self._as_modes(values - 1, vectors.T, symmetry, parity), key=lambda x: -x.eigenvalue
        )

    def _as_modes(
        self, values: Values, vectors: Values, symmetry: _Symmetry, parity: int
    ) -> Iterator[PairingMode]:
        for value, vector in zip(values, vectors, strict=True):
            gap: Values = self._projected(vector, symmetry, parity)[:-1].reshape(self._pairs.shape)
            if gap.any():
                upper = gap[..., gap.shape[2] // 2 :]
                of_sites = scipy.fft.ifft2(gap / upper.flat[np.abs(upper).argmax()], axes=(0, 1))
                yield PairingMode(
                    float(value.real),
                    symmetry.name,
                    self._r,
                    parity > 0,
                    self._size,
                    self._frequencies,
                    of_sites,
                )

    def _applied(self, vector: Values) -> Values:
        pairs = scipy.fft.ifft2(self._pairs * vector[:-1].reshape(self._pairs.shape), axes=(0, 1))
        from_outside = self._u * self._outer * vector[-1]
        gap = np.empty_like(pairs)
        gap[self._images] = pairs[self._images] @ self._gamma.swapaxes(1, 2)
        gap[0, 0] += from_outside
        return np.append(
            scipy.fft.fft2(gap, axes=(0, 1)),
            self._u * pairs[0, 0] @ self._frequencies.weights + from_outside,
        )

    def _projected(self, vector: Values, symmetry: _Symmetry, parity: int) -> Values:
        gap, minus = vector.ravel()[:-1].reshape(self._pairs.shape), -np.arange(self._wedge.size)
        gap = (gap + parity * gap[..., ::-1]) / 2
        gap = (gap + symmetry.x * gap[minus]) / 2
        gap = (gap + symmetry.y * gap[:, minus]) / 2
        if symmetry.diagonal:
            gap = (gap + symmetry.diagonal * gap.swapaxes(0, 1)) / 2
        return np.append(gap, vector.ravel()[-1] * (symmetry.name == "s" and parity > 0))
