"""The functions of several orbitals with a discrete bath, in the model's units.

Of the sites that a symmetry takes to each other, only the first is diagonalised.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R
from qttparquet._domain.components import Components
from qttparquet._domain.cones import Cones
from qttparquet._dyson.filling import rising_root
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._exact.base import Exact, diagonalised, usual_truncation
from qttparquet._exact.krylov.four_point import FourPoint
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._exact.krylov.two_point import TwoPoint
from qttparquet._exact.origin import Origin
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.matrices import joined_baths
from qttparquet._models.matrices import frozen
from qttparquet._models.model import interaction_of, orbitals_of, varied
from qttparquet._models.orbitals import HubbardAtom, Orbital, matrix_bath_of
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results import storage
from qttparquet._support import hdf5
from qttparquet._support.memory import TooLargeError
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers, default_threads, start_workers

MOST_ORBITALS, MOST_SITES = 3, 12
"""On one site; and with the levels of their bath."""
_ROUND_OFF = 1e-12


@dataclass
class _Site:
    orbitals: list[int]
    copies: int
    two_point: TwoPoint
    four_point: FourPoint | None = None


class ExactMatrices(Propagator):
    def __init__(self, U: float, beta: float, summed: Callable[..., Values]) -> None:
        """`summed` puts a function of each site on the cell."""
        super().__init__(U, beta, SelfEnergy(Cones(MAX_R), is_complex=True))
        self._summed, self.density = summed, 2 * float(summed(_occupation, 2).trace())

    @property
    def occupation(self) -> Values:
        return self._summed(_occupation, 2)

    @property
    def hartree(self) -> Any:
        return self._summed(lambda x: x.two_point.hartree, 2) / self.beta

    def green(self, n: Integers) -> Values:
        return self.beta * self._summed(lambda x: x.two_point.green(n), 2)

    def dynamic(self, n: Integers) -> Values:
        return self._summed(lambda x: x.two_point.sigma(n), 2) / self.beta


class ExactOrbitals(Exact):
    def __init__(
        self,
        model: Orbital,
        levels: Reals,
        components: Components,
        workers: Workers,
        truncation: float | None = None,
        known: Sequence[dict[str, Reals]] = (),
    ) -> None:
        """The `levels` are the whole matrix. `known` has the earlier sums of each site."""
        super().__init__()
        self.model, self.levels, self.components = model, levels, components
        self.bath, self.is_real, u = bath_of(model), False, self.interaction
        energies, V = np.array(self.bath.energies), np.array(self.bath.hoppings)
        self.bath_sites = math.ceil(len(energies) / sum(map(len, components.sites)))
        sites = _distinct_sites(components)
        coupled = [np.flatnonzero(V[site].any(axis=0)) for site, _ in sites]
        for (site, _), own in zip(sites, coupled, strict=True):
            require_room(len(site), len(own))
        largest = max(len(site) + len(own) for (site, _), own in zip(sites, coupled, strict=True))
        self.truncation, self.sites = truncation or usual_truncation(largest), []
        for i, ((site, copies), own) in enumerate(zip(sites, coupled, strict=True)):
            hoppings, legs = V[site][:, own], np.ix_(*[site] * 4)
            one_body = np.block(
                [[levels[np.ix_(site, site)], hoppings], [hoppings.T, np.diag(energies[own])]]
            )
            is_own = np.isin(components.quartets[0], site)
            invariants = components.basis[:, is_own].reshape(-1, *u[legs].shape)
            found = diagonalised(
                u[legs],
                one_body,
                model.beta,
                self.truncation,
                workers,
                invariants,
                known[i] if known else None,
            )
            self.sites.append(_Site(site, copies, found))
        self.propagator = ExactMatrices(interaction_of(model).U, model.beta, self._on_the_cell)

    @classmethod
    def of(cls, model: Orbital, workers: Workers, truncation: float | None) -> "ExactOrbitals":
        """All orbitals make one site. For a density, their levels are shifted alike."""
        count, levels = orbitals_of(model) or 1, len(bath_of(model).energies)
        require_room(count, levels)
        system, resolution = (
            OrbitalSystem(model),
            max(truncation or usual_truncation(count + levels), _ROUND_OFF),
        )

        @lru_cache(maxsize=2)
        def at(shift: float) -> ExactOrbitals:
            shifted = system.hartree.levels + shift * np.eye(count)
            return cls(model, shifted, system.free.components, workers, truncation)

        def lacking(shift: float) -> float:
            difference = (model.density or 0) - at(shift).propagator.density
            return difference if abs(difference) > resolution else 0

        step = 1 / model.beta + system.free.interaction.U / 4
        found = at(rising_root(lacking, 0, step, resolution / model.beta) if model.density else 0.0)
        found.prepare_green(workers)
        return found

    @property
    def interaction(self) -> Reals:
        interaction = interaction_of(self.model)
        assert isinstance(interaction, OrbitalInteraction)
        return interaction.u

    @property
    def at_its_levels(self) -> Orbital:
        """The model without a density or a double counting."""
        return varied(self.model, level=frozen(self.levels), density=None, double_counting=None)

    @property
    def spectra(self) -> list[Spectrum]:
        return [x.two_point.spectrum for x in self.sites]

    @property
    def double_occupancy(self) -> Reals:
        """Of each orbital. A free one of a lattice is no part of the impurity, and has zero."""
        return np.asarray(
            np.einsum("aaaa->a", self._on_the_cell(lambda x: x.two_point.opposite_spins, 4))
        )

    def prepare_green(self, workers: Workers) -> None:
        for site in self.sites:
            site.two_point.prepare_green(workers)

    def prepare(self, workers: Workers) -> None:
        for site in self.sites:
            site.two_point.prepare_chi(workers)
            site.four_point = site.four_point or FourPoint(site.two_point, workers)

    def up_down(self, points: Points) -> Values:
        if not all(x.four_point for x in self.sites):
            with start_workers(default_threads()) as workers:
                self.prepare(workers)
        return self._on_the_cell(lambda x: x.four_point(points), 4) / self.model.beta  # type: ignore[misc]

    def chi(self, r: str, m: Integers) -> Values:
        for site in self.sites:
            if not site.two_point.has_chi:
                with start_workers(default_threads()) as workers:
                    site.two_point.prepare_chi(workers)
        return self.model.beta * self._on_the_cell(lambda x: x.two_point.chi(r, m), 4)

    def write(self, group: h5py.Group) -> None:
        """With its sums, which may have taken minutes."""
        own = group.create_group(storage.DIAGONALIZED)
        storage.write_system(own.create_group("model"), OrbitalSystem(self.model))
        hdf5.put(own, truncation=self.truncation, levels=self.levels)
        self.components.write(own)
        for i, spectrum in enumerate(self.spectra):
            hdf5.put(own.create_group(f"sums/{i}"), **spectrum.known)
        if self.origin:
            self.origin.write(own)
        if self.corrected and self.origin and self.origin.model:
            self.corrected.dynamic_sigma.write(own.create_group("corrected"))

    @classmethod
    def read(cls, group: h5py.Group) -> "ExactOrbitals":
        own = group[storage.DIAGONALIZED]
        model, content = storage.read_system(own["model"], [OrbitalSystem]).model, hdf5.get(own)
        assert isinstance(model, Orbital)
        known = [hdf5.get(own[f"sums/{i}"]) for i in range(len(own["sums"]))]
        with start_workers(default_threads()) as workers:
            impurity = cls(
                model,
                content["levels"],
                Components.read(own),
                workers,
                content["truncation"],
                known,
            )
            impurity.prepare_green(workers)
        impurity.origin = origin = Origin.read(own)
        if origin and origin.model and (stored := own.get("corrected")):
            system, static = OrbitalSystem(origin.model), stored["static"][()]
            line = LineTensor.read(stored, system.local_cones.axes(OF_NU))
            impurity.corrected = system.propagator(
                SelfEnergy(system.local_cones, True, line, static=static)
            )
        return impurity

    def _on_the_cell(self, function: Callable[[_Site], Values], legs: int) -> Values:
        """The average over the group gives each copy of a site its share."""
        components, parts = self.components, [function(x) for x in self.sites]
        leading = parts[0].shape[:-legs]
        whole = np.zeros((*leading, *[components.orbitals] * legs), np.result_type(*parts))
        for site, values in zip(self.sites, parts, strict=True):
            at: Any = ..., *np.ix_(*[site.orbitals] * legs)
            whole[at] = site.copies * values
        return (
            components.symmetric(whole) if legs == 2 else components.expanded(components.of(whole))
        )


def bath_of(model: Orbital) -> DiscreteBath:
    """With a row of hoppings for each orbital."""
    count = orbitals_of(model) or 1
    if isinstance(model, HubbardAtom):
        return DiscreteBath([], np.zeros((count, 0)))
    if isinstance(model.bath, DiscreteBath) and np.ndim(model.bath.hoppings) == 2:
        return model.bath
    each = [*matrix_bath_of(model).seen_by.values()]
    if len(each) > count or not all(isinstance(x, DiscreteBath) for x in each):
        raise ValueError(f"only a DiscreteBath can be diagonalised, and this one is {model.bath!r}")
    return joined_baths([(np.eye(count)[:, [a]], x) for a, x in enumerate(each)])


def require_room(orbitals: int, levels: int) -> None:
    if orbitals > MOST_ORBITALS:
        raise TooLargeError(
            f"a site of up to {MOST_ORBITALS} orbitals can be diagonalised, and this one has "
            f"{orbitals}; let fewer interact"
        )
    if orbitals + levels > MOST_SITES:
        raise TooLargeError(
            f"{orbitals} orbitals can be diagonalised with {MOST_SITES // orbitals - 1} bath sites "
            f"for each, or {MOST_SITES - orbitals} levels in all, and these have {levels}"
        )


def _occupation(site: _Site) -> Reals:
    return site.two_point.occupation


def _distinct_sites(components: Components) -> list[tuple[list[int], int]]:
    """Each with the number of sites that it stands for."""
    found, is_known = [], np.zeros(components.orbitals, bool)
    for site in map(list, components.sites):
        if not is_known[site[0]]:
            own = np.diag(np.isin(np.arange(components.orbitals), site).astype(float))
            is_image = components.symmetric(own).diagonal() > _ROUND_OFF**0.5
            found.append((site, int(is_image.sum()) // len(site)))
            is_known |= is_image
    return found
