"""The states of an impurity that have a thermal weight, by sectors of N↑ and N↓."""

import hashlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from qttparquet._exact.krylov.fock import Charges
from qttparquet._exact.krylov.hamiltonian import Block, Hamiltonian
from qttparquet._exact.krylov.lowest import Lowest
from qttparquet._exact.krylov.poles import PoleBasis, pole_basis
from qttparquet._exact.krylov.sector import Sector, Thermal
from qttparquet._support.memory import TooLargeError
from qttparquet._support.progress import counter
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers

MOST_ENTRIES = 2**27
"""Of the thermal states, times the size of the largest sector. G then takes some minutes."""
_FINER_WEIGHT = 20
"""The last state that is kept is so much lighter than all that may be lost."""
_LOOSEST = 0.1
"""The error of the terms of the lightest states."""
_AT_ONCE, _ENTRIES_AT_ONCE = 64, 2**15
"""Thermal states and their entries. Those of one batch are all as accurate as its heaviest."""
VERTEX = "vertex"
_SHOWN_ENTRIES = 2**18
"""Of all thermal states. From here on the vertex takes more than some seconds."""
_GROUPS = 12
"""Of batches, for the threads. It is fixed, so that sums keep their order."""


class Spectrum:
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        truncation: float,
        workers: Workers,
        known: dict[str, Reals] | None = None,
    ) -> None:
        """`truncation` is the weight that may be lost, and the relative error of each series."""
        self.hamiltonian, self.space, self.truncation = hamiltonian, hamiltonian.space, truncation
        self.known = known or {}
        """The sums over its states so far. The states are sought only for one that is missing."""
        self._window = math.log(_FINER_WEIGHT / truncation)
        self._sectors: dict[Charges, Sector] = {}
        self._require_room()
        states, self.lost_weight, self._width = self.remembered("states", self.search, workers)
        """The second is that of the states found above the cut, over that of the thermal ones."""
        self.states = int(states)

    def search(self, workers: Workers) -> Reals:
        """Finds the thermal states. It gives their number, the weight lost, and the largest gap."""
        if not self._sectors:
            found = self._searched(workers)
            self._ground = min(x.energies[0] for x in found)
            self.cut = self._ground + self._window
            """The states below this energy are the thermal ones."""
            every = np.concatenate([np.tile(x.energies, len({*x.block.charges})) for x in found])
            weights, is_kept = np.exp(self._ground - every), every < self.cut
            self._partition = weights[is_kept].sum()
            width = max(x.block.top for x in found) - self._ground
            self._summary = np.array(
                [is_kept.sum(), weights[~is_kept].sum() / self._partition, width]
            )
            self._sectors = {x.block.charges: x for each in found for x in self._both_spins(each)}
        return self._summary

    def log_partition(self, workers: Workers) -> float:
        self.search(workers)
        return float(math.log(self._partition) - self._ground)

    def remembered(self, name: str, compute: Callable[[Workers], Reals], workers: Workers) -> Reals:
        if name not in self.known:
            self.known[name] = workers.stages.kept(self._key(name), partial(compute, workers))
        return self.known[name]

    def summed(
        self, name: str, term: Callable[[Thermal], Reals], workers: Workers, at_once: int = 1
    ) -> Reals:
        """Over all thermal states in batches, the dearest first."""

        def total(workers: Workers) -> Reals:
            self.search(workers)
            batches = sorted(
                self.thermal(at_once), key=lambda x: x.vectors.size * math.log(x.errors[0])
            )
            count, entries = min(_GROUPS, len(batches)), sum(x.vectors.size for x in batches)
            is_shown = workers.stages.is_shown and name == VERTEX and entries > _SHOWN_ENTRIES
            with counter(f"{name} of the impurity: part", count, is_shown) as advance:

                def part(i: int) -> Reals:
                    terms = map(term, batches[i::_GROUPS])
                    found = workers.stages.kept(
                        self._key(f"{name}-{i}"), lambda: np.asarray(sum(terms))
                    )
                    advance()
                    return found

                parts = workers.run({str(i): partial(part, i) for i in range(count)})
            return np.asarray(sum(parts.values()))

        return self.remembered(name, total, workers)

    @property
    def fermionic(self) -> PoleBasis:
        """For every transition from a thermal state."""
        return pole_basis(self._window, self._width, self.truncation, is_fermionic=True)

    @property
    def bosonic(self) -> PoleBasis:
        return pole_basis(self._window, self._width, self.truncation, is_fermionic=False)

    def __getitem__(self, charges: Charges) -> Sector:
        """Charges that no state has give an empty sector."""
        if charges in self._sectors:
            return self._sectors[charges]
        return Sector(Block(self.hamiltonian, charges), np.zeros(0), np.zeros((0, 0)), np.inf)

    def thermal(self, least_at_once: int = 1) -> Iterator[Thermal]:
        for charges, sector in self._sectors.items():
            count = int(np.searchsorted(sector.energies, self.cut))
            at_once = max(least_at_once, min(_AT_ONCE, _ENTRIES_AT_ONCE // sector.block.size))
            for start in range(0, count, at_once):
                own = slice(start, min(start + at_once, count))
                energies, vectors = sector.energies[own], sector.vectors[own]
                weights = np.exp(self._ground - energies)
                errors = np.minimum(self.truncation / weights, _LOOSEST)
                yield Thermal(charges, energies, vectors, weights / self._partition, errors)

    def mean(self, operators: Reals, workers: Workers) -> Reals:
        """Of a stack of operators of the orbitals, which keep both charges."""

        def term(states: Thermal) -> Reals:
            rows = states.vectors[:, np.newaxis]
            images = self.space.times(rows, operators, states.charges, states.charges)
            return np.asarray(states.weights @ (images @ states.vectors[..., np.newaxis])[..., 0])

        return self.summed("means", term, workers)

    def _key(self, name: str) -> str:
        H = self.hamiltonian
        numbers = np.concatenate([H.u, H.one_body, H.invariants, self.truncation], axis=None)
        return f"{hashlib.sha256(numbers.tobytes()).hexdigest()[:32]}-{name}"

    def _require_room(self) -> None:
        """The bath alone has about as many thermal states as it has with one orbital."""
        space, levels = self.space, self.hamiltonian.one_body.diagonal()[self.space.orbitals :]
        sums = np.zeros(1)
        for energy in np.abs(levels):
            sums = np.append(sums, sums + energy)
        local = self.hamiltonian.local_energies
        multiplets = max(1, np.count_nonzero(local < local[0] + self._window) // 4)
        states = multiplets * np.searchsorted(np.sort(sums), self._window - sums).sum()
        if states > (most := MOST_ENTRIES // math.comb(space.sites, space.sites // 2) ** 2):
            raise TooLargeError(
                f"a bath of {len(levels)} levels may have up to {most} states with a thermal "
                f"weight, and this one has about {states}; fewer levels hold its Δ at this "
                "temperature"
            )

    def _searched(self, workers: Workers) -> list[Lowest]:
        """Those with N↑ ≤ N↓, all in step, since the ground state may lie in any of them."""
        pairs = combinations_with_replacement(range(self.space.sites + 1), 2)
        blocks = sorted((Block(self.hamiltonian, x) for x in pairs), key=lambda x: -x.size)
        tasks = {f"{x.charges}": partial(Lowest, x) for x in blocks}
        found = [*workers.run(tasks).values()]
        while True:
            cut = min(x.energies[0] for x in found) + self._window
            due = [x for x in found if not x.has_all_below(cut, self.truncation * self._window)]
            if not due:
                return found
            surely = min(x.energies[0] - x.residuals[0] for x in found) + self._window
            workers.run({f"{x.block.charges}": partial(x.improve, surely) for x in due})

    def _both_spins(self, found: Lowest) -> Iterator[Sector]:
        """A sector, and its image under the exchange of the spins."""
        block, count, floor = found.block, found.block.size, np.inf
        if not found.is_whole:
            count, floor = int(np.searchsorted(found.energies, self.cut)), found.floor(self.cut)
        energies, vectors = found.energies[:count], found.vectors[:count]
        yield Sector(block, energies, vectors, floor)
        if (flipped := block.charges[::-1]) != block.charges:
            vectors = vectors.reshape(count, *block.shape).swapaxes(1, 2).reshape(vectors.shape)
            yield Sector(Block(self.hamiltonian, flipped), energies, vectors, floor)
