"""The linearised gap equation of several orbitals, with the crossed channels at their true momenta.

    λ Δ(k, n) = (c/β) ⟨ Σ_n' Γ(k, n; k', n') G(k', n') Δ(k', n') G(k', n')† ⟩_k'

Its solutions have Δ(R, -n-1) = Δ(R, n)*. Pauli's principle then makes Δ(k, n) Hermitian for a
singlet, and i times that for a triplet.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to
from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.cell import Cell
from qttparquet._domain.space.mesh import mesh_of
from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._domain.space.point_group import as_group
from qttparquet._domain.space.stars import Stars
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._ladders.frequencies import Plane
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.theory import Lines
from qttparquet._problems.lattice.results.harmonics import symmetries
from qttparquet._problems.lattice.results.pairing import ACCURACY, error_of_eigenvalue
from qttparquet._problems.orbitals.results.fermi_surface import FermiSheet, on_sheets
from qttparquet._problems.orbitals.results.gap_kernel import Separated, local_gamma, nonlocal_gamma
from qttparquet._problems.orbitals.results.response import MatrixResponse
from qttparquet._support import checks
from qttparquet._support.progress import counter
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import default_threads, start_workers

_SAME_GAP = 0.9
"""The overlap from which two gaps are one, which Arnoldi's method found for each partner."""
_MOST_PARTNERS = 3
_BETWEEN_ORBITALS = "interorbital"
_OPPOSITE = 0.05
"""Of the largest gap: the mean on a sheet from which its sign counts. A gap between two bands has
none."""
_AT_ONCE = 2**19
"""Entries, which then stay in the cache."""


class _Gap(NamedTuple):
    values: Values
    """With the axes (k..., a, b, n ≥ 0)."""
    plane: Plane
    sheets: list[FermiSheet]


@dataclass(frozen=True)
class OrbitalPairingMode:
    """A solution of the gap equation of matrices. `OrbitalLatticeSolution.pairing` makes it.

    Its `eigenvalue`, `error`, `symmetry` and `channel` are those of a `PairingMode`, and the
    symmetry acts on the orbitals too. One between orbitals that a mirror of the layer tells apart
    is "interorbital". A gap may have parts of either parity in frequency, and
    `is_even_in_frequency` tells of the larger one.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=-2, beta=1, lattice=qp.BilayerLattice(4))
        >>> (mode,) = qp.solve(model, 1e-1).pairing(count=1, channel="s")
        >>> mode.name, [bool(x.min() > 0) for x in mode.on_fermi_surface]
        ('s', [True, True])
    """

    eigenvalue: float
    symmetry: str
    channel: str
    is_even_in_frequency: bool
    _gap: _Gap = field(repr=False, compare=False)
    error: float = math.nan

    def gap(self, n: ArrayLike, k: tuple[ArrayLike, ...]) -> Any:
        """The gap Δ(k, iν)[a, b] between c_a(k) and c_b(-k), whose largest entry has the modulus 1.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: Such as (kx, ky), in units of 2π/size. All broadcast as in NumPy.

        Returns:
            A complex array with the last axes [a, b].

        Raises:
            IndexError: If an index is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> model = qp.HubbardModel(U=-2, beta=1, lattice=qp.BilayerLattice(4))
            >>> qp.solve(model, 1e-1).pairing(1, channel="s")[0].gap([0, 1, 2], (0, 0)).shape
            (3, 2, 2)
        """
        values, plane, _ = self._gap
        shape, half = values.shape[:-3], plane.grid.reach
        n = checks.indices("n", n, -half, half - 1, "the frequencies of the gap")
        n, *axes = np.broadcast_arrays(n, *checked_momentum("k", k, shape))
        sign = np.where(n < 0, -1, 1)
        rows = plane.interpolation(np.where(n < 0, -1 - n, n).ravel())[:, -len(plane.upper) :]
        at = values[*((sign * x % size).ravel() for x, size in zip(axes, shape, strict=True))]
        found = np.einsum("pabn,pn->pab", at, rows).reshape(*n.shape, *at.shape[1:3])
        found = np.where((n < 0)[..., np.newaxis, np.newaxis], found.conj(), found)
        return found * (1 if self.channel == "s" else -1j)

    @cached_property
    def on_fermi_surface(self) -> list[Reals]:
        """The gap of the band at the lowest frequency, at each point of the `fermi_sheets`."""
        lowest = self.gap(0, tuple(np.indices(shape := self._gap.values.shape[:-3])))
        return on_sheets(scipy.fft.ifftn(lowest, axes=range(len(shape))), self._gap.sheets)

    @property
    def name(self) -> str:
        """Its `symmetry`; but "s±" for an s wave that has opposite signs on two sheets."""
        if self.symmetry != "s" or not self.on_fermi_surface:
            return self.symmetry
        means = [x.mean() for x in self.on_fermi_surface]
        largest = max(_OPPOSITE, *(np.abs(x).max() for x in self.on_fermi_surface))
        return "s±" if min(max(means), -min(means)) > _OPPOSITE * largest else "s"


def leading_modes(
    response: MatrixResponse,
    cell: Cell,
    sheets: list[FermiSheet],
    error: float,
    count: int,
    symmetry: str | None,
    channels: str,
    progress: bool,
) -> list[OrbitalPairingMode]:
    """`error` is that of the solution."""
    ladders = response.ladders
    projectors = _projectors(ladders.zone.whole, cell)
    if symmetry is not None:
        projectors = {symmetry: projectors[checks.choice("symmetry", symmetry, projectors)]}
    with (
        start_workers(default_threads()) as workers,
        counter("pairing: part", 2, progress) as advance,
    ):
        gamma = nonlocal_gamma(ladders, channels, workers)
        advance()
        kernels = {r: _Kernel(response, r, gamma[r], projectors, symmetry) for r in channels}
        found = workers.run({r: partial(x.modes, count) for r, x in kernels.items()})
        advance()
    modes, plane = [], ladders.zone.frequencies.plane(0)
    for r, (eigenvalue, name, gap) in ((r, x) for r, some in found.items() for x in some):
        of_sites = scipy.fft.ifftn(gap[..., 0], axes=range(gap.ndim - 3))
        is_even = bool(np.linalg.norm(of_sites.real) >= np.linalg.norm(of_sites.imag))
        own_error = error_of_eigenvalue(error, eigenvalue)
        modes.append(
            OrbitalPairingMode(eigenvalue, name, r, is_even, _Gap(gap, plane, sheets), own_error)
        )
    return sorted(modes, key=lambda x: -x.eigenvalue)[:count]


def _projectors(stars: Stars, cell: Cell) -> dict[str, Reals]:
    """For each symmetry, the weights of the operations that project a gap on one partner."""
    mesh = mesh_of(stars.shape, as_group(np.array([x.matrix for x in stars.operations])))
    position = {M.tobytes(): i for i, M in enumerate(mesh.matrices)}
    order = [position[x.matrix.tobytes()] for x in stars.operations]
    return {x.name: x.patterns[order] @ x.patterns[order[0]] for x in symmetries(mesh, cell)}


class _Kernel:
    """Acts on Δ(k, n ≥ 0), after which one more column stands for the constant that it tends to."""

    def __init__(
        self,
        response: MatrixResponse,
        r: str,
        gamma: Separated,
        projectors: dict[str, Reals],
        only: str | None,
    ) -> None:
        ladders = response.ladders
        is_dual = ladders.local.theory.lines is Lines.DUAL
        components, self._stars, electrons = (
            ladders.components,
            ladders.zone.whole,
            ladders.local.loops.propagator,
        )
        assert isinstance(electrons, MatrixPropagator)
        self._r, self._nonlocal, self._projectors, self._only = r, gamma, projectors, only
        plane, count = ladders.zone.frequencies.plane(0), components.orbitals
        lines = response.basis.lines(electrons) if is_dual else electrons.green_of_momenta
        green = np.moveaxis(lines(plane.upper), 0, -1) / np.sqrt(electrons.beta)
        tail = falling_off(plane.grid.reach, FAR)
        beyond = tail.weights @ (tail.nodes + 0.5) ** -2.0 * electrons.beta / (2 * np.pi) ** 2
        far = np.broadcast_to(
            np.sqrt(beyond * (not is_dual)) * np.eye(count)[..., np.newaxis], (*green.shape[:-1], 1)
        )
        self._green = self._stars.at(
            np.concatenate([green, far], axis=-1), np.arange(len(self._stars.labels))
        )
        self._local = components.expanded(local_gamma(ladders, r)).transpose(2, 5, 0, 4, 3, 1)
        """With the axes (a, d, n ≥ 0, c, b, n')."""
        self._bare = ladders.zone.interaction.vertex(r).transpose(0, 3, 2, 1)
        self._weights = np.append(plane.weights[-len(plane.upper) :], 1)

    def modes(self, count: int) -> list[tuple[float, str, Values]]:
        """Each eigenvalue with its symmetry and its gap."""
        from scipy.sparse.linalg import LinearOperator, eigs  # slow to load, and seldom needed

        shape, length = self._green.shape, 2 * self._green.size

        def shifted(vector: Reals) -> Reals:
            """By 1, so that ARPACK's relative accuracy is an absolute one."""
            _core.raise_if_cancelled()
            gap = np.ascontiguousarray(vector).ravel().view(complex).reshape(shape)
            return np.asarray(
                vector.ravel() + self._allowed(self._acting(gap)).view(np.float64).ravel()
            )

        start = self._allowed(
            np.random.default_rng(0).normal(size=length).view(complex).reshape(shape)
        )
        if np.abs(start).max() < ACCURACY:  # a small lattice has no such gap
            return []
        operator, found = (
            LinearOperator((length, length), shifted, dtype=float),
            list[tuple[float, str, Values]](),
        )
        for asked in (count * _MOST_PARTNERS**power for power in range(3)):
            v0 = start.view(np.float64).ravel()
            values, vectors = eigs(
                operator, int(min(asked, length - 2)), which="LR", v0=v0, tol=ACCURACY
            )
            found = []
            for i in np.argsort(-values.real):
                vector = max(vectors[:, i].real, vectors[:, i].imag, key=np.linalg.norm).copy()
                name, gap = self._named(
                    self._allowed(vector.view(complex).reshape(shape))[..., :-1]
                )
                is_wanted = self._only in (None, name) and np.abs(gap).max() > ACCURACY
                if is_wanted and not any(_are_one(gap, x) for *_, x in found):
                    found.append((float(values[i].real - 1), name, gap))
            if len(found) >= count:
                break
        return [(x, name, self._normalised(gap)) for x, name, gap in found]

    def _acting(self, gap: Values) -> Values:
        stars, (of_sites, of_frequencies), green = self._stars, self._nonlocal, self._green
        paired = np.einsum(
            "kabn,kcbn->kacn", np.einsum("kabn,kbcn->kacn", green, gap), green.conj()
        )
        paired = scipy.fft.ifftn(
            paired.reshape(*stars.shape, -1), axes=range(len(stars.shape))
        ).reshape(gap.shape)
        both = np.concatenate([paired[..., -2::-1].conj(), paired[..., :-1]], axis=-1)
        result, size = np.zeros_like(gap), 1 + _AT_ONCE // (1 + of_sites.shape[-1] * gap.shape[-1])
        for at in (slice(x, x + size) for x in range(0, len(gap), size) if of_sites.size):
            terms = np.tensordot(both[at], of_frequencies, 1)
            summed = of_sites[at] @ terms.reshape(len(terms), of_sites.shape[-1], -1).view(
                np.float64
            )
            result[at, ..., :-1] = summed.view(complex).reshape(*terms.shape[:3], -1)
        result[0, ..., :-1] += np.tensordot(self._local, both[0], 3)
        result[0] += np.tensordot(self._bare, 2 * paired[0].real @ self._weights)[..., np.newaxis]
        return CHANNELS[self._r].bubble * stars.on_zone(
            result.reshape(*stars.shape, *gap.shape[1:])
        )

    def _allowed(self, gap: Values) -> Values:
        """The part that has Pauli's principle, and the symmetry that was asked for."""
        gap = np.ascontiguousarray(gap + CHANNELS[self._r].parity * gap.conj().swapaxes(1, 2)) / 2
        return (
            gap if self._only is None else self._stars.projected(gap, self._projectors[self._only])
        )

    def _named(self, gap: Values) -> tuple[str, Values]:
        """Its symmetry, and its part in the partner that has that name.

        Two operations may make a third only up to one that moves no momentum, such as the mirror of
        a layer. A gap that this changes has none of the symmetries, and no projector keeps it.
        """
        lowest = gap[..., :2]
        sizes = {
            name: np.linalg.norm(self._stars.projected(lowest, x))
            for name, x in self._projectors.items()
        }
        name = max(sizes, key=lambda x: float(sizes[x]))
        part = self._stars.projected(gap, self._projectors[name])
        kept = np.linalg.norm(self._stars.projected(part, self._projectors[name]))
        is_partner = kept > _SAME_GAP * np.linalg.norm(part) > ACCURACY * np.linalg.norm(gap)
        return (name, part) if is_partner else (_BETWEEN_ORBITALS, gap)

    def _normalised(self, gap: Values) -> Values:
        largest = gap.flat[np.abs(gap).round(12).argmax()] * (1 if self._r == "s" else -1j)
        sign = np.sign(largest.real) or 1
        return np.asarray(gap.reshape(*self._stars.shape, *gap.shape[1:]) * sign / abs(largest))


def _are_one(first: Values, second: Values) -> bool:
    return bool(
        abs(np.vdot(first, second)) > _SAME_GAP * np.linalg.norm(first) * np.linalg.norm(second)
    )
