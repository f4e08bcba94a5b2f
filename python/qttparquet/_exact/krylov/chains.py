"""The chains ⟨i| a R b R c R d |i⟩ of a few thermal states, in the bases of poles.

The vectors ⟨i| a R(z) span only a few dimensions at all Matsubara frequencies (Tanaka, Phys. Rev. B
99, 205133), and the fewer the lighter the state. So the middle R acts on a small block. The right
half of a chain is the transpose of a left one, with each leg's conjugate; a commutator of one leg
or of three then changes its sign.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import groupby, permutations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from qttparquet._exact.krylov.fock import Charges, annihilators, one_body_term
from qttparquet._exact.krylov.hamiltonian import Hamiltonian
from qttparquet._exact.krylov.poles import static_share
from qttparquet._exact.krylov.probes import Draw, Probes, first_sufficient
from qttparquet._exact.krylov.sector import Thermal
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._support.types import Reals

Legs: TypeAlias = tuple[int, ...]
"""Each of 0 to 3, for c†↑, c↑, c†↓ and c↓."""

_STEPS = (-1, 0), (1, 0), (0, -1), (0, 1)
"""From the charges on the left of each leg to those on its right."""
_JOINED, _STATIC = -1, -2
"""Where an index of a core stands for no R, and for R(0)."""


Commutators: TypeAlias = Mapping[Legs, Reals]
"""The operator at which some legs join, as a stack with an axis for the orbital of each."""


def with_interaction(hamiltonian: Hamiltonian, static: Reals) -> Commutators:
    """The commutators of H_int with some legs, from the last outwards, over their number of orders.

    `static` is a matrix of the orbitals, whose one-body term is taken out of H_int.
    """
    up, down = annihilators(hamiltonian.space.orbitals)
    operators = up.swapaxes(1, 2), up, down.swapaxes(1, 2), down
    found: dict[Legs, Reals] = {(): hamiltonian.interaction - one_body_term(static)}
    for count in range(1, 5):
        for legs in permutations(range(4), count):
            inner = found[legs[1:]] / count
            outer = np.expand_dims(operators[legs[0]], tuple(range(1, count)))
            found[legs] = outer @ inner + (-1) ** count * inner @ outer
    return found


def bare_legs(like: Commutators, orbitals: int) -> Commutators:
    """The plain c† and c, with the signs of such commutators. They never join."""
    up, down = annihilators(orbitals)
    plain = -up.swapaxes(1, 2), up, -down.swapaxes(1, 2), down
    single: Commutators = {(i,): x for i, x in enumerate(plain)}
    return {legs: single.get(legs, np.zeros_like(x)) for legs, x in like.items()}


def probes_of_chains(invariants: Reals) -> Probes:
    """For the four places of a chain. Its ends share theirs, and its left half is the dearer."""
    size = invariants.shape[-1]

    def rows(counts: tuple[int, ...], draw: Draw) -> list[Reals]:
        outer, second, third = (draw(x, size) for x in counts)
        return [outer, second, third, outer]

    choices = sorted(
        product(range(1, size + 1), repeat=3), key=lambda x: (x[0] * x[1], x[0] * x[2])
    )
    return first_sufficient(invariants, (partial(rows, x) for x in choices))


class Operators:
    """Commutators between the probes of some places of a chain."""

    def __init__(self, commutators: Commutators, probes: Probes) -> None:
        self._commutators, self._rows = commutators, probes.rows
        self.counts = [*map(len, probes.rows)]
        self.third = 1 if np.array_equal(probes.rows[1], probes.rows[2]) else 2
        """The place whose probes the third leg has."""
        self.at = cache(self._at)

    def _at(self, legs: Legs, places: Legs) -> Reals:
        stack = self._commutators[legs]
        for axis, place in enumerate(places):
            stack = np.moveaxis(np.tensordot(self._rows[place], stack, (1, axis)), 0, axis)
        return np.ascontiguousarray(stack)


class _FirstStep(NamedTuple):
    """⟨i| a R, on the axes (i, probe, pole, entry)."""

    once: Reals
    twice: Reals
    """With R² for R."""
    compressed: Reals
    """With a few functions of z for the poles, on one axis with the probe."""
    to_poles: Reals
    """Takes those functions to the poles. Its last row and column stand for no R."""


class Chains:
    def __init__(self, spectrum: Spectrum, operators: Operators, states: Thermal) -> None:
        self._spectrum, self._operators, self._states = spectrum, operators, states
        # Taking two states as one errs by gap²/12, and keeping them apart by the truncation/gap.
        self._degenerate = (12 * spectrum.truncation) ** (1 / 3)
        self._first = [self._first_step(leg) for leg in range(4)]

    def cores(self, orders: Sequence[Legs]) -> Reals:
        """For each order, with an axis for the probes of each leg and then one for each R."""
        found: dict[Legs, Reals] = {}

        def middle(order: Legs) -> Charges:
            return self._charges(order[:2])

        for charges, group in groupby(sorted(orders, key=middle), middle):
            found |= self._through(charges, [*group])
        for order, core in found.items():
            core[..., _JOINED, :] = self._joined_in_the_middle(order)
        return np.array([found[x] for x in orders])

    def _through(self, charges: Charges, orders: Sequence[Legs]) -> dict[Legs, Reals]:
        """The orders whose middle R lies in this sector."""
        third, counts = self._operators.third, self._operators.counts
        ends = {x: ((x[0], x[1], 1), (x[3] ^ 1, x[2] ^ 1, third)) for x in orders}
        lefts, rights = (sorted({*x}) for x in zip(*ends.values(), strict=True))
        halves = {x: self._half(*x) for x in {*lefts, *rights}}
        left, right = (np.hstack([halves[x] for x in side]) for side in (lefts, rights))
        whole = self._spectrum[charges].between(self._middle, self._states, left, right)
        rows, columns = (_slices({x: halves[x].shape[1] for x in side}) for side in (lefts, rights))
        degenerate = {x: self._to_degenerate(*x) for x in halves}
        found = {}
        for order, (first, last) in ends.items():
            to_left, to_right = (self._first[x[0]].to_poles for x in (first, last))
            core = whole[rows[first], :, columns[last]].reshape(
                counts[0] * counts[1], len(to_left), -1, counts[3] * counts[2], len(to_right)
            )
            core = np.tensordot(to_left, core @ to_right, (0, 1)).transpose(1, 3, 0, 2, 4)
            core = np.concatenate([core, 0 * core[..., :1, :]], axis=-2)
            # Between degenerate states R(0) is -½(1 + each other R), as both ends count the pair.
            core[..., _STATIC, :] -= np.tensordot(
                degenerate[first], degenerate[last][::-1], ((0, 1), (0, 1))
            ).swapaxes(1, 2)
            found[order] = core.reshape(*counts[:2], *counts[:1:-1], *core.shape[2:]).swapaxes(2, 3)
        return found

    def _middle(self, energies: Reals) -> Reals:
        """The weights of the bosonic poles, and R(0).

        The terms -w/gap of two states nearly cancel if these are close. Where the second state is
        left out, the first therefore takes only its own share of their sum.
        """
        gaps = energies - self._states.energies[:, np.newaxis]
        is_apart = (energies < self._spectrum.cut) & (np.abs(gaps) >= self._degenerate)
        static = np.divide(1, gaps, out=static_share(gaps), where=is_apart)
        return np.dstack([self._spectrum.bosonic.weights(gaps), -static])

    def _half(self, a: int, b: int, place: int) -> Reals:
        """⟨i| a R b. Its columns run over the probes of a and b, and the functions of R."""
        first, outer, inner = self._first[a], *(self._operators.counts[x] for x in (0, place))
        chain, rank = self._times(first.compressed, (a,), (b,), (place,)), len(first.to_poles) - 1
        count, _, size = chain.shape
        chain = chain.reshape(count, outer, rank, inner, size).swapaxes(2, 3)
        joined = self._from_thermal((a, b), (0, place)).reshape(count, outer, inner, 1, size)
        half = np.concatenate([chain, joined], axis=3)
        return half.reshape(count, outer * inner * (rank + 1), size)

    def _to_degenerate(self, a: int, b: int, place: int) -> Reals:
        """√(w/2) ⟨i| a R b |k⟩ and the same with R², for the k that are degenerate with i.

        The axes are the power of R, the pair of states, the probes of a and b, and the pole.
        """
        states, sector, first = self._states, self._spectrum[self._charges((a, b))], self._first[a]
        is_same = np.abs(sector.energies - states.energies[:, np.newaxis]) < self._degenerate
        i, k = np.nonzero(is_same & (sector.energies < self._spectrum.cut))
        outer, inner = (self._operators.counts[x] for x in (0, place))
        found = np.zeros((2, len(i), outer, inner, first.to_poles.shape[1]))
        if len(i):
            ends = sector.vectors[k, np.newaxis]
            back = self._operators.at((b,), (place,)).swapaxes(1, 2)
            kets = self._spectrum.space.times(ends, back, sector.block.charges, self._charges((a,)))
            for power, bras in enumerate((first.once, first.twice)):
                found[power, ..., :-1] = kets[:, np.newaxis] @ bras[i].swapaxes(2, 3)
            joined = self._from_thermal((a, b), (0, place))[i] @ ends.swapaxes(1, 2)
            found[0, ..., -1] = joined.reshape(found.shape[1:-1])
        by_pair = found.reshape(2, len(i), outer * inner, found.shape[-1])
        return np.asarray(by_pair * np.sqrt(states.weights[i] / 2)[:, np.newaxis, np.newaxis])

    def _joined_in_the_middle(self, order: Legs) -> Reals:
        """With the axes of a core, but that of the middle R."""
        (a, b, c, d), counts = order, self._operators.counts
        first, last = self._first[a], self._first[d ^ 1]
        left, right = first.compressed, last.compressed
        found = np.zeros((*counts, len(first.to_poles), len(last.to_poles)))
        sizes = dict(zip("abcdpq", (*counts, found.shape[4] - 1, found.shape[5] - 1), strict=True))

        def overlaps(bras: Reals, kets: Reals, legs: str) -> Reals:
            """`legs` names the axes of their columns; p and q are those of the two R."""
            total = np.tensordot(self._states.weights, bras @ kets.swapaxes(1, 2), 1)
            total = total.reshape([sizes[x] for x in legs])
            return np.asarray(np.einsum(f"{legs}->{''.join(sorted(legs))}", total))

        found[..., :-1, :-1] = -overlaps(self._times(left, (a,), (b, c), (1, 2)), right, "apbcdq")
        backwards = self._from_thermal((d ^ 1, c ^ 1, b ^ 1), (3, 2, 1))
        found[..., :-1, -1] = -overlaps(left, backwards, "apdcb")
        found[..., -1, :-1] = -overlaps(self._from_thermal((a, b, c), (0, 1, 2)), right, "abcdq")
        kets = self._states.vectors[:, np.newaxis]
        found[..., -1, -1] = overlaps(self._from_thermal(order, (0, 1, 2, 3)), kets, "abcd")
        return np.asarray(first.to_poles.T @ found @ last.to_poles)

    def _first_step(self, leg: int) -> _FirstStep:
        basis, states = self._spectrum.fermionic, self._states
        functions = partial(basis.weights_from, states.energies, with_derivatives=True)
        both = self._spectrum[self._charges((leg,))].applied(
            functions, states, self._from_thermal((leg,), (0,))
        )
        once, twice = np.split(both, 2, axis=2)
        # In an orthonormal basis of functions, and in units of the error that each state may have.
        terms = np.moveaxis(once, 2, 0)
        flat = basis.to_orthonormal @ terms.reshape(len(basis), math.prod(terms.shape[1:]))
        scaled = flat * np.repeat(1 / states.errors, math.prod(terms.shape[2:]))
        rotation = np.linalg.eigh(scaled @ scaled.T)[1].T
        sizes = np.linalg.norm(rotation @ scaled, axis=1)
        rotation = rotation[sizes >= sizes.max() * states.errors[0]]
        compressed = (rotation @ flat).reshape(len(rotation), *terms.shape[1:])
        to_poles = np.pad(rotation @ basis.from_orthonormal.T, (0, 1))
        to_poles[-1, -1] = 1
        columns = self._operators.counts[0] * len(rotation)
        rows = np.moveaxis(compressed, 0, 2).reshape(len(once), columns, once.shape[-1])
        return _FirstStep(once, twice, rows, to_poles)

    def _times(self, rows: Reals, before: Legs, legs: Legs, places: Legs) -> Reals:
        left, right = self._charges(before), self._charges(before + legs)
        return self._spectrum.space.times(rows, self._operators.at(legs, places), left, right)

    def _from_thermal(self, legs: Legs, places: Legs) -> Reals:
        return self._times(self._states.vectors[:, np.newaxis], (), legs, places)

    def _charges(self, legs: Legs) -> Charges:
        up, down = map(sum, zip(self._states.charges, *(_STEPS[x] for x in legs), strict=True))
        return up, down


def _slices(lengths: dict[Legs, int]) -> dict[Legs, slice]:
    ends = np.cumsum([*lengths.values()]).tolist()
    return {x: slice(end - lengths[x], end) for x, end in zip(lengths, ends, strict=True)}
