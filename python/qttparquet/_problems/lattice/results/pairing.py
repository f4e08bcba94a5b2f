"""The linearised gap equation, with the crossed channels at their true momenta.

    λ Δ(k, n) = (c/β) ⟨ Σ_n' Γ(k, n; k', n') G(k', n') G(-k', -n'-1) Δ(k', n') ⟩_k'

Under (k, n) ↦ (-k, -n-1) a singlet gap is even and a triplet one odd.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to
from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._models.model import interaction_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.results.gap_kernel import (
    GapFrequencies,
    bond_vertices,
    gap_vertices,
)
from qttparquet._problems.lattice.results.harmonics import (
    Symmetry,
    basis,
    images,
    spread,
    symmetries,
)
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support import checks
from qttparquet._support.progress import counter
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import default_threads, start_workers

MOST_MODES = 32
"""Further eigenvalues crowd at zero."""
ACCURACY = 1e-5
"""Absolute, of an eigenvalue's residual."""
_ERROR_OF_NODES = 3e-4
"""Relative, from the graded frequencies of the gap."""
_LEAST_SIZE = 0.3
"""Of a kernel. The calibration of the benchmarks checks it."""


class _Gap(NamedTuple):
    """At the nodes n ≥ 0."""

    at: Integers
    """For each basis function, its sites on the whole lattice."""
    shares: Reals
    """Its values there."""
    coefficients: Values
    frequencies: GapFrequencies
    shape: tuple[int, ...]

    def on_zone(self, coefficients: Values) -> Values:
        of_sites = spread(self.at, self.shares, math.prod(self.shape)) @ coefficients
        return scipy.fft.fftn(of_sites.reshape(*self.shape, -1), axes=range(len(self.shape)))


@dataclass(frozen=True)
class PairingMode:
    """A solution of the gap equation. `LatticeSolution.pairing` makes it.

    Its `eigenvalue` reaches 1 where the pairs condense, and its `error` follows from the solution's
    `error_estimate`, so that it covers the bath too. Its `symmetry` names the lowest harmonic
    that transforms as it does: on a square "s", "p" for x, "d" for x² - y², "dxy" or "g". A gap
    stands for its degenerate partners too. Other lattices add names such as "py", "dxz", "f" for
    x(x² - 3y²) and "fy". Its `channel` is "s" for a singlet and "t" for a triplet, and
    `is_even_in_frequency` follows from these two.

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
    _gap: _Gap = field(repr=False, compare=False)
    error: float = math.nan

    def gap(self, n: ArrayLike, k: tuple[ArrayLike, ...]) -> Any:
        """The gap function Δ(k, iν), whose largest value is 1.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: Such as (kx, ky), in units of 2π/size. All broadcast as in NumPy.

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
        gap, half = self._gap, self._gap.frequencies.reach
        n = checks.indices("n", n, -half, half - 1, "the frequencies of the gap")
        n, *axes = np.broadcast_arrays(n, *checked_momentum("k", k, gap.shape))
        wanted, which = np.unique(n, return_inverse=True)
        rows = _folded(
            gap.frequencies.interpolation(wanted), 1 if self.is_even_in_frequency else -1
        )
        wrapped = (x % size for x, size in zip(axes, gap.shape, strict=True))
        return gap.on_zone(gap.coefficients @ rows.T)[*wrapped, which.reshape(n.shape)][()]


def leading_modes(
    response: Response,
    error: float,
    count: int,
    symmetry: str | None,
    channel: str | None,
    progress: bool,
) -> list[PairingMode]:
    """`error` is that of the solution.

    A symmetry is asked for more modes only while its last one is among the leading.
    """
    known = {x.name: x for x in symmetries(response.whole, response.cell)}
    wanted = (
        known.values() if symmetry is None else [known[checks.choice("symmetry", symmetry, known)]]
    )
    frequencies = GapFrequencies(response.ladders.zone.frequencies.extent.reach)
    with start_workers(default_threads()) as workers:
        vertices, pairs = (
            gap_vertices(response, frequencies, workers),
            _Pairs(response, frequencies),
        )
    kernels, size = [], _size_of_terms(vertices, pairs.local)
    for r in [channel] if channel else vertices:
        on_bonds = bond_vertices(response, frequencies, r) if response.bonds else None
        kernels += [
            _Kernel(
                pairs, r, vertices[r], on_bonds, x, partial(error_of_eigenvalue, error, size=size)
            )
            for x in wanted
        ]
    found: list[list[PairingMode]] = [[] for _ in kernels]
    with (
        start_workers(default_threads()) as workers,
        counter("pairing: mode", count, progress) as advance,
    ):
        for asked in range(1, count + 1):
            values = sorted((x.eigenvalue for some in found for x in some), reverse=True)
            least = (values + [-np.inf] * count)[count - 1]
            tasks = {
                str(i): partial(kernels[i].modes, asked)
                for i, own in enumerate(found)
                if len(own) == asked - 1 and (not own or own[-1].eigenvalue > least)
            }
            for i, modes in workers.run(tasks).items():
                found[int(i)] = modes
            advance()
    return sorted((x for some in found for x in some), key=lambda x: -x.eigenvalue)[:count]


def error_of_eigenvalue(error: float, eigenvalue: float, size: float = _LEAST_SIZE) -> float:
    """From that of the solution. An eigenvalue below the `size` of the largest term of the kernel
    is what such terms leave.
    """
    return (error + _ERROR_OF_NODES) * max(abs(eigenvalue), size)


def _size_of_terms(vertices: Mapping[str, Values], local_pairs: Reals) -> float:
    """The largest eigenvalue that one bond would have alone, in any channel and with any parity."""
    sizes = [_LEAST_SIZE]
    for (r, gamma), parity in product(vertices.items(), (1, -1)):
        terms = CHANNELS[r].bubble * _folded(gamma[1:], parity).real * local_pairs
        for strongest in terms[np.argsort(np.linalg.norm(terms, axis=(1, 2)))[-1:]]:
            sizes.append(np.abs(np.linalg.eigvals(strongest)).max())
    return float(max(sizes))


class _Pairs:
    """G(k) G(-k)/β of the theory's lines at the nodes n ≥ 0, on a lattice whose FFT is quick."""

    def __init__(self, response: Response, frequencies: GapFrequencies) -> None:
        self.response, self.frequencies, propagator = response, frequencies, response.propagator
        quick = tuple(scipy.fft.next_fast_len(size, real=True) for size in response.mesh.shape)
        self.mesh = mesh = response.whole.cropped(quick)
        upper, tail = frequencies.upper, falling_off(frequencies.reach, FAR)
        inner, outer = (
            np.abs(response.lines.of_momenta(n, mesh)) ** 2 / propagator.beta
            for n in (upper, tail.nodes)
        )
        self.half_zone = np.moveaxis(mesh.on_zone(inner), -1, 0)[
            ..., : mesh.shape[-1] // 2 + 1
        ].copy()
        self.local = mesh.weights @ inner
        self.beyond = 2 * mesh.weights @ outer @ tail.weights

    def __call__(self, of_sites: Reals) -> Reals:
        """Times a real function, which has its sites on the first axis."""
        axes = range(1, 1 + len(self.mesh.shape))
        of_momenta = scipy.fft.rfftn(of_sites.T.reshape(-1, *self.mesh.shape), axes=axes)
        of_momenta *= self.half_zone
        paired = scipy.fft.irfftn(of_momenta, self.mesh.shape, axes, overwrite_x=True)
        return np.asarray(paired.reshape(len(paired), -1).T)


class _Kernel:
    """Acts on the real Δ(R, n ≥ 0) of one symmetry, and on the constants that it tends to."""

    def __init__(
        self,
        pairs: _Pairs,
        r: str,
        gamma: Values,
        on_bonds: Values | None,
        symmetry: Symmetry,
        error: Callable[[float], float],
    ) -> None:
        self._pairs, self._r, self._gamma, self._symmetry = pairs, r, gamma, symmetry
        self._on_bonds, self._error = on_bonds, error
        self._parity = symmetry.parity * (1 if r == "s" else -1)

    def modes(self, count: int) -> list[PairingMode]:
        from scipy.sparse.linalg import LinearOperator, eigs  # slow to load, and seldom needed

        pairs, response, mesh = self._pairs, self._pairs.response, self._pairs.mesh
        orbit, shares = basis(mesh, self._symmetry)
        if not len(orbit):  # a small lattice has no such function
            return []
        at = images(mesh, mesh)[orbit]
        to_sites = spread(at, shares, math.prod(mesh.shape))
        folded = _folded(self._gamma, self._parity).real
        gamma = mesh.resized(folded, response.mesh)[orbit]
        weights, factor = _folded(pairs.frequencies.weights, 1), CHANNELS[self._r].bubble
        u, size = (self._parity > 0) * self._bare()[orbit], gamma.shape[0] * gamma.shape[1]
        between_bonds = self._between_bonds(to_sites, gamma, orbit)
        gamma[orbit > 0] += u[orbit > 0, np.newaxis, np.newaxis] * weights

        def shifted(vector: Reals) -> Reals:
            """By 1, so that ARPACK's relative accuracy is an absolute one."""
            _core.raise_if_cancelled()
            paired = to_sites.T @ pairs(to_sites @ vector[:size].reshape(len(orbit), -1))
            from_outside = u * pairs.beyond * vector[size:]
            gap = (gamma @ paired[..., np.newaxis])[..., 0] + from_outside[:, np.newaxis]
            constants = u * (paired @ weights) + from_outside
            return np.asarray(vector + factor * np.append(gap + between_bonds(paired), constants))

        length = size + len(orbit)
        start = np.append(np.random.default_rng(0).normal(size=size), 0 * u)
        operator = LinearOperator((length, length), shifted, dtype=float)
        values, vectors = eigs(operator, min(count, length - 2), which="LR", v0=start, tol=ACCURACY)
        whole = response.whole
        blank = _Gap(
            images(mesh, whole)[orbit], shares, np.zeros(0), pairs.frequencies, whole.shape
        )
        modes = []
        for value, vector in zip(values, vectors.T, strict=True):
            coefficients = vector[:size].reshape(len(orbit), -1)
            zone = blank._replace(at=at, shape=mesh.shape).on_zone(coefficients)
            if largest := zone.flat[np.abs(zone).argmax()]:
                gap = blank._replace(coefficients=coefficients / largest)
                name, is_even = self._symmetry.name, self._parity > 0
                eigenvalue = float(value.real - 1)
                error = self._error(eigenvalue)
                modes.append(PairingMode(eigenvalue, name, self._r, is_even, gap, error))
        return sorted(modes, key=lambda mode: -mode.eigenvalue)

    def _bare(self) -> Reals:
        """The limit of Γ on each orbit of sites, for a gap that is even in frequency."""
        response, mesh, channel = self._pairs.response, self._pairs.mesh, CHANNELS[self._r]
        values = np.zeros(len(mesh))
        for R, V in interaction_of(response.propagator.model).V.items():
            values[mesh.sites.of(*np.array(R))] += 2 * channel.parity * V
        values[0] = response.ladders.limits[self._r]
        return values / mesh.sites.counts

    def _between_bonds(
        self, to_sites: "scipy.sparse.csr_array", gamma: Reals, orbit: Integers
    ) -> Callable[[Reals], Reals | float]:
        """Their matrix takes the place of `gamma` there, which is cleared."""
        if (state := self._pairs.response.bonds) is None:
            return lambda _: 0
        assert self._on_bonds is not None
        mesh, steps = self._pairs.mesh, state.bonds.steps
        gamma[np.isin(orbit, mesh.sites.of(*steps[1:].T))] = 0
        matrix = _folded(self._on_bonds, self._parity).real
        rows, columns = (
            to_sites[np.ravel_multi_index(tuple(x * steps.T), mesh.shape, mode="wrap")]
            for x in (1, -1)
        )
        return lambda paired: rows.T @ np.tensordot(matrix, columns @ paired)


def _folded(values: Values, parity: int) -> Values:
    """What acts on all nodes with its last axis, made to act on the upper half of such a gap."""
    half = values.shape[-1] // 2
    return np.asarray(values[..., half:] + parity * values[..., half - 1 :: -1])
