"""The states of an impurity that have a thermal weight, by sectors of N↑ and N↓."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from qttparquet._exact.krylov.fock import Charges
from qttparquet._exact.krylov.hamiltonian import Block, Hamiltonian
from qttparquet._exact.krylov.lowest import Lowest
from qttparquet._exact.krylov.poles import PoleBasis, pole_basis
from qttparquet._exact.krylov.sector import Sector, Thermal
from qttparquet._support.memory import TooLargeError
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
_GROUPS = 12
"""Of batches, for the threads. It is fixed, so that sums keep their order."""


class Spectrum:
    def __init__(self, hamiltonian: Hamiltonian, truncation: float, workers: Workers) -> None:
        """`truncation` is the weight that may be lost, and the relative error of each series."""
        self.hamiltonian, self.space, self.truncation = hamiltonian, hamiltonian.space, truncation
        self._window = math.log(_FINER_WEIGHT / truncation)
        self._require_room()
        found = self._searched(workers)
        self._ground = min(x.energies[0] for x in found)
        self.cut = self._ground + self._window
        """The states below this energy are the thermal ones."""
        self._sectors = {x.block.charges: x for each in found for x in self._both_spins(each)}
        every = np.concatenate([np.tile(x.energies, len({*x.block.charges})) for x in found])
        weights = np.exp(self._ground - every)
        self._partition = weights[every < self.cut].sum()
        self.states = int((every < self.cut).sum())
        self.lost_weight = float(weights[every >= self.cut].sum() / self._partition)
        """Of the states that were found above the cut, over that of the thermal ones."""
        self._width = max(x.block.top for x in found) - self._ground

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

    def mean(self, operators: Reals) -> Reals:
        """Of a stack of operators of the orbitals, which keep both charges."""
        total = np.zeros(math.prod(operators.shape[:-2]))
        for states in self.thermal(_AT_ONCE):
            rows = states.vectors[:, np.newaxis]
            images = self.space.times(rows, operators, states.charges, states.charges)
            total += states.weights @ (images @ states.vectors[..., np.newaxis])[..., 0]
        return np.reshape(total, operators.shape[:-2])

    def _require_room(self) -> None:
        """The bath alone has about as many thermal states as it has with the impurity."""
        space, levels = self.space, self.hamiltonian.one_body.diagonal()[self.space.orbitals :]
        sums = np.zeros(1)
        for energy in np.abs(levels):
            sums = np.append(sums, sums + energy)
        states = np.searchsorted(np.sort(sums), self._window - sums).sum()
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


def summed(term: Callable[[Thermal], Reals], batches: Iterable[Thermal], workers: Workers) -> Reals:
    """Over all batches, the dearest first."""
    ordered = sorted(batches, key=lambda x: x.vectors.size * math.log(x.errors[0]))
    tasks = {
        str(i): partial(sum, map(term, ordered[i::_GROUPS]))
        for i in range(min(_GROUPS, len(ordered)))
    }
    return np.asarray(sum(workers.run(tasks).values()))
