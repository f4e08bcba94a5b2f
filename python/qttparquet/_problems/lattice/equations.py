"""One cycle on a lattice: the local part of each Φ, and the Schwinger-Dyson equation.

Each channel enters Σ at its own transfer momentum. With the legs L_r = Σ_k Φ_r X,

    Σ(n) = -(U/β) Σ_m [Λ↑↓ X + ½L_d - 3/2 L_m](n, m) G(n+m) + ½L_s(n, m) G(-n-m-1)

holds on each site. A leg has a far part, which does not depend on n, and a near one that falls off.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.state import empty_state
from qttparquet._parquet.symmetries import Symmetries, in_notation
from qttparquet._problems.lattice.bethe_salpeter.average import Local, averaged
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange, Ladders
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.dyson import FAR
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._problems.lattice.graded.gamma import GradedGamma
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers

Result = TypeVar("Result")

IN_SIGMA = {"d": 0.5, "m": 1.5, "s": -0.5, "t": 1.5}
"""The weight of each Φ X u, where X has the factor of its channel."""
_ON_SITE = {r: weight * CHANNELS[r].bubble * CHANNELS[r].bare for r, weight in IN_SIGMA.items()}
"""That of each leg, over U."""
_IN_SIGMA_WITH_TWINS = {"d": 1.5, "m": -1.5}
"""With particle-hole symmetry, the singlet adds twice what the density channel does."""
IRREDUCIBLE = "Λ"
"""Names its term of Σ, beside those of the channels."""
_GROUPS = 16
"""Of planes, for threads and ranks. It is fixed, so that sums keep their order."""


class Leg(NamedTuple):
    """far + near(n) = far + columns · rows, on the sites and at the nodes of a plane."""

    far: Values
    columns: Values
    rows: Values


class Solved(NamedTuple):
    """The channels of one direction at one ω."""

    ladders: dict[str, Ladder | None]
    exchanges: dict[str, Exchange]
    local: dict[str, Local]
    leg: Leg


class Group(NamedTuple):
    rest: dict[tuple[str, int], Values]
    """By channel and m, at the nodes."""
    sigma: Values
    """These planes' share of it."""


class LatticeEquations(ABC):
    def __init__(self, ladders: Ladders, symmetries: Symmetries, workers: Workers) -> None:
        self.ladders, self._symmetries, self._workers = ladders, symmetries, workers
        assert isinstance(ladders.gamma, GradedGamma)
        self._gamma, frequencies = ladders.gamma, ladders.gamma.frequencies
        self._extent, self._grid = frequencies.extent, frequencies.grid
        self._sums, limits = frequencies.sums_over_omega, ladders.gamma.limits
        self._in_sigma = _IN_SIGMA_WITH_TWINS if symmetries.twins else _ON_SITE
        self._kept = "".join(CHANNELS) + IRREDUCIBLE
        """The terms of Σ."""
        self._up_down = sum(weight * limits[r] for r, weight in UP_DOWN.items())
        assert ladders.propagator.fields is not None
        self._old = ladders.propagator.fields
        self._nodes = Fields.nodes(self._old.axes)

    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        """The Φ are those of the channels that Γ has."""
        groups = self._in_groups(self._planes, self._grid.planes)
        rest = {key: x for group in groups for key, x in group.rest.items()}
        blocks = {r: [rest[r, m] for m in self._grid.planes] for r, first in rest if not first}
        fields = replace(
            self._old,
            sigma=self._sigma(groups),
            log_margins=self.ladders.next_log_margins(),
            peak_K2=self.ladders.peak_K2(),
        )
        phi, fields = self._completed(blocks, fields)
        fields.sigma[0] += self._local_sigma(phi)
        return phi, fields

    def sigma_of(self, channels: str, phi: Mapping[str, Tensor]) -> Values:
        """The terms of Σ that have the Φ of these channels; for none, those that have Λ."""
        part = copy.copy(self)
        part._in_sigma = {r: x * (r in channels) for r, x in _ON_SITE.items()}  # noqa: SLF001
        part._kept = channels or IRREDUCIBLE  # noqa: SLF001
        sigma = self._sigma(self._in_groups(part._planes, self._grid.planes))  # noqa: SLF001
        none = empty_state(self._gamma.local.loops.engine).phi
        zero = {r: in_notation(r, x) for r, x in none.items()}
        sigma[0] += self._local_sigma({r: (phi if r in channels else zero)[r] for r in CHANNELS})
        sigma[0] -= self._local_sigma(zero) if channels else 0
        return sigma

    def _sigma(self, groups: Sequence[Group]) -> Values:
        sigma = np.sum([group.sigma for group in groups], axis=0)
        fall = ((self._extent.last_sigma + 0.5) / (self._nodes + 0.5)).clip(max=1)
        return np.asarray(sigma.real * fall**2 + 1j * sigma.imag * fall)

    def _local_sigma(self, phi: Mapping[str, Tensor]) -> Values:
        """What the planes leave out of it."""
        return np.zeros(())

    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        """The local ones of d and m; and by how much they miss the Pauli sum rule."""
        planes, engine = self._grid.planes, self._gamma.local.loops.engine
        last = min(self._extent.reach // 2, planes[-1])
        found = {key: x for some in self._in_groups(self._chi, planes) for key, x in some.items()}
        free = np.array([-self.ladders.bubbles.total(HOLE, m)[0].real for m in planes])
        corrections = {r: [found[r, m] for m in planes] - free for r in "dm"}

        def correction(r: str, m: Integers) -> Reals:
            """This part of χ falls as 1/ω², and so must go on where the ladders end."""
            trusted = np.abs(m).clip(max=last)
            fall = (last / np.abs(m).clip(min=last)) ** 2
            return np.asarray(self._grid.across(corrections[r], trusted) * fall)

        def whole(r: str, m: Integers) -> Values:
            fall = (planes[-1] / np.abs(m).clip(min=planes[-1])) ** 2
            chi = self._grid.across(free, np.abs(m).clip(max=planes[-1])) * fall + correction(r, m)
            return np.asarray(chi, complex if engine.is_complex else float)

        axes, precision = engine.box.axes(OF_OMEGA), self._gamma.local.loops.precision
        chi = {
            r: engine.store(engine.sample(partial(whole, r), axes), precision.green(f"chi {r}"))
            for r in "dm"
        }
        upper = falling_off(0, FAR)
        weights = upper.weights * np.where(upper.nodes, 1, 0.5) / self.ladders.propagator.beta
        return chi, float(weights @ (correction("d", upper.nodes) + correction("m", upper.nodes)))

    def _chi(self, planes: Sequence[int]) -> dict[tuple[str, int], float]:
        ladders, found = self.ladders, {}
        for m in planes:
            bubble = ladders.bubble(HOLE, m, mesh := ladders.mesh_at(m))
            for r in "dm":
                found[r, m] = -mesh.weights @ ladders.solved(r, m, bubble, mesh)[1].screened.real
        return found

    def _planes(self, planes: Sequence[int]) -> Group:
        group = Group({}, np.zeros((len(self.ladders.bubbles.mesh), len(self._nodes)), complex))
        for m in planes:
            for direction in self.ladders.by_direction:
                self._gather(group, self._solved(direction, m), direction, m)
        return group

    def _gather(self, group: Group, solved: Solved, direction: int, m: int) -> None:
        bubbles, U = self.ladders.bubbles, self.ladders.propagator.U
        _, partner = bubbles.lines(self._gamma.plane(m), direction)
        group.sigma[bubbles.sites_at(m)] += U * self._summed(
            self._legs(solved, m) * partner, m, self._sums
        )
        for r, parts in solved.local.items():
            group.rest[r, m] = self._rest(r, m, parts, solved.ladders[r])

    def _completed(
        self, rest: Mapping[str, Sequence[Values]], fields: Fields
    ) -> tuple[dict[str, Tensor], Fields]:
        return self._reducible(rest), fields

    def _legs(self, solved: Solved, m: int) -> Values:
        """On the sites, and at the nodes of the plane."""
        return np.asarray(solved.leg.far[:, np.newaxis] + solved.leg.columns @ solved.leg.rows)

    def _summed(self, terms: Values, m: int, sums: tuple[Reals, Reals]) -> Values:
        """One plane's share of -(1/β) Σ_m, from its nodes to those of Σ."""
        beta, columns = self.ladders.propagator.beta, self._grid.columns[m]
        direct, image = (-x[:, columns].T / beta for x in sums)
        return np.asarray(terms.real @ (direct + image) + 1j * (terms.imag @ (direct - image)))

    def _in_groups(
        self, function: Callable[[Sequence[int]], Result], planes: Sequence[int]
    ) -> list[Result]:
        count = min(len(planes), _GROUPS)
        tasks = {f"{i}": partial(function, planes[i::_GROUPS]) for i in range(count)}
        return list(self._workers.run_on_all_ranks(tasks).values())

    def _solved(self, direction: int, m: int) -> Solved:
        ladders, gamma, mesh = self.ladders, self._gamma, self.ladders.mesh_at(m)
        bubble = ladders.bubble(direction, m, mesh)
        far, found, exchanges, local = self._bare_leg(direction, bubble.total), {}, {}, {}
        columns: list[Values] = []
        rows: list[Values] = []
        if m < gamma.reach:
            columns, rows = [bubble.of_momenta], [np.zeros_like(bubble.of_frequencies)]
            if self._has_bare_leg(direction) and (up_down := gamma.up_down(m)) is not None:
                rows[0] += bubble.of_frequencies @ up_down.T
        for r in ladders.by_direction[direction]:
            found[r], exchanges[r] = ladder, exchange = ladders.solved(r, m, bubble, mesh)
            local[r] = averaged(ladder, exchange, gamma.limits[r], mesh.weights)
            far = far + self._far_leg(r, exchange, bubble.total)
            if ladder is not None and (weight := self._in_sigma[r]):
                dressing = 1 + gamma.limits[r] * exchange.screened
                columns.append(dressing[:, np.newaxis] * ladder.coefficients)
                rows.append(weight / CHANNELS[r].bubble * ladder.basis)
                rows[0] -= weight * bubble.of_frequencies @ ladder.excess.of_legs.T
        of_sites = mesh.to_sites(np.column_stack([far, *columns]))
        of_sites = ladders.bubbles.mesh.resized(of_sites, mesh)[ladders.bubbles.sites_at(m)]
        near = np.vstack(rows) if rows else np.zeros((0, 1))
        return Solved(found, exchanges, local, Leg(of_sites[:, 0].copy(), of_sites[:, 1:], near))

    def _bare_leg(self, direction: int, total: Values) -> Values:
        return np.asarray(self._has_bare_leg(direction) * self._up_down * total)

    def _has_bare_leg(self, direction: int) -> bool:
        return direction == HOLE and IRREDUCIBLE in self._kept

    def _far_leg(self, r: str, exchange: Exchange, total: Values) -> Values:
        u = self.ladders.gamma.limits[r]
        return np.asarray(self._in_sigma[r] * u * (exchange.screened / CHANNELS[r].bubble - total))

    @abstractmethod
    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        """⟨Φ⟩ at the nodes of a plane, less a local product that has its ridges."""

    @abstractmethod
    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        """That product, plus the rest of all planes."""
