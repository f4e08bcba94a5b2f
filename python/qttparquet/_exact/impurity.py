"""The functions of an atom or of an impurity with a discrete bath, in the model's units."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache, partial

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R
from qttparquet._domain.cones import Cones, scale_of
from qttparquet._dyson.filling import rising_root
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import Computed
from qttparquet._exact.base import Exact, diagonalised, usual_truncation
from qttparquet._exact.inversion import Inversion
from qttparquet._exact.krylov.four_point import FourPoint
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._exact.krylov.two_point import TwoPoint
from qttparquet._exact.origin import Origin
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.model import given_level
from qttparquet._models.orbitals import HubbardAtom, Orbital, is_symmetric
from qttparquet._parquet.channels import crossed_values
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._problems.impurity.system import Impurity
from qttparquet._results import storage
from qttparquet._support import hdf5
from qttparquet._support.types import Entries, Integers, Points, Reals, Values
from qttparquet._support.workers import Workers, default_threads, start_workers

MOST_SITES = 10
"""Of a bath. Each further one takes five times as long, and this vertex already takes minutes."""
_ROUND_OFF = 1e-12
"""Of a density."""
_NODES_FOR_LADDERS = 24
"""They hold F to about 1e-7, and give its values far faster."""


class ExactPropagator(Propagator):
    def __init__(self, model: Orbital, level: float, two_point: TwoPoint) -> None:
        box = Cones(MAX_R)
        self._two_point, self._is_symmetric = two_point, is_symmetric(model)
        sigma = SelfEnergy(box, True, Computed(box.axes(OF_NU), self._dynamic))
        super().__init__(model.U, model.beta, sigma)
        self.level, self.density = level, 1.0 if self._is_symmetric else two_point.density

    def green(self, n: Integers) -> Values:
        return self._tidy(self.beta * self._two_point.green(n)[..., 0, 0])

    def _dynamic(self, n: Integers) -> Values:
        return self._tidy(self._two_point.sigma(n)[..., 0, 0] / self.beta)

    def _tidy(self, values: Values) -> Values:
        return 1j * values.imag if self._is_symmetric else values


class ExactImpurity(Exact):
    def __init__(
        self,
        model: Orbital,
        workers: Workers,
        truncation: float | None = None,
        near: float | None = None,
        resolution: float = _ROUND_OFF,
    ) -> None:
        """The level for a density is sought from `near`, until that is met to `resolution`."""
        super().__init__()
        self.model, self.bath, self.is_real = model, _bath_of(model), is_symmetric(model)
        self.bath_sites = len(self.bath.energies)
        self.truncation = truncation or usual_truncation(1 + self.bath_sites)
        at = lru_cache(maxsize=2)(partial(self._diagonalised, workers))
        level = -model.U / 2 if self.is_real and model.density else given_level(model)
        if level is None:
            first = -model.U / 2 if near is None else near
            level = self._level_for_density(at, first, resolution, workers)
        self.two_point = at(level)
        self.two_point.prepare_green(workers)
        self.propagator = ExactPropagator(model, level, self.two_point)
        self._four_point: FourPoint | None = None

    @property
    def double_occupancy(self) -> float:
        return float(self.two_point.opposite_spins.item())

    @property
    def spectra(self) -> list[Spectrum]:
        return [self.two_point.spectrum]

    def prepare(self, workers: Workers) -> None:
        self.two_point.prepare_chi(workers)
        self._four_point = self._four_point or FourPoint(self.two_point, workers)

    def up_down(self, points: Points) -> Values:
        if self._four_point is None:
            with start_workers(default_threads()) as workers:
                self.prepare(workers)
        assert self._four_point is not None
        values = self._four_point(points).ravel() / self.model.beta
        return values.real if self.is_real else values

    def chi(self, r: str, m: Integers) -> Reals:
        if not self.two_point.has_chi:
            with start_workers(default_threads()) as workers:
                self.two_point.prepare_chi(workers)
        return np.asarray(self.model.beta * self.two_point.chi(r, m)[..., 0, 0, 0, 0].real)

    def gamma(self, r: str, points: Points) -> Values:
        return self._inversion.gamma(r, points)

    def irreducible(self, r: str, points: Points) -> Values:
        crossed = crossed_values(r, lambda s, mapped: self.reducible(s, np.array(mapped(*points))))
        return np.asarray(self.gamma(r, points) - crossed)

    def write(self, group: h5py.Group) -> None:
        own = group.create_group(storage.DIAGONALIZED)
        storage.write_system(own.create_group("model"), Impurity(self.model))
        hdf5.put(own, truncation=self.truncation)
        if self.origin:
            self.origin.write(own)

    @classmethod
    def read(cls, group: h5py.Group) -> "ExactImpurity":
        own = group[storage.DIAGONALIZED]
        system = storage.read_system(own["model"], [Impurity])
        assert isinstance(system, Impurity)
        with start_workers(default_threads()) as workers:
            impurity = cls(system.model, workers, hdf5.get(own).get("truncation"))
        impurity.origin = Origin.read(own)
        return impurity

    def __getstate__(self) -> Entries:
        return {name: x for name, x in vars(self).items() if name != "_inversion"}

    @property
    def full_on_cones(self) -> Mapping[str, ConeTensor]:
        """F in each channel, for the many values that a ladder takes."""
        with start_workers(default_threads()) as workers:
            return self.on_cones(Cones(MAX_R, nodes=_NODES_FOR_LADDERS, scale=self._scale), workers)

    @property
    def _scale(self) -> float:
        return scale_of(self.model.beta, self.model.U, self.propagator.largest_green)

    @cached_property
    def _inversion(self) -> Inversion:
        return Inversion(self.full_on_cones, self.propagator, self._scale)

    def _level_for_density(
        self, at: Callable[[float], TwoPoint], near: float, resolution: float, workers: Workers
    ) -> float:
        def lacking(level: float) -> float:
            difference = (self.model.density or 0) - at(level).density
            return difference if abs(difference) > resolution else 0

        if not lacking(near):
            return near
        at(near).prepare_chi(workers)
        slope = 2 * self.model.beta * at(near).chi("d", np.zeros(1, np.int64)).real.item()
        longest = abs(self.model.U) + 1 / self.model.beta
        step = min(abs(lacking(near)) / (abs(slope) + _ROUND_OFF), longest)
        return rising_root(lacking, near, step, resolution / self.model.beta)

    def _diagonalised(self, workers: Workers, level: float) -> TwoPoint:
        one_body, u = (
            np.diag(np.array([level, *self.bath.energies], float)),
            np.full((1,) * 4, self.model.U),
        )
        one_body[0, 1:] = one_body[1:, 0] = self.bath.hoppings
        return diagonalised(u, one_body, self.model.beta, self.truncation, workers)


def _bath_of(model: Orbital) -> DiscreteBath:
    bath = DiscreteBath([], []) if isinstance(model, HubbardAtom) else model.bath
    if not isinstance(bath, DiscreteBath):
        raise ValueError(f"only a DiscreteBath can be diagonalised, and this one is {bath!r}")
    if len(bath.energies) > MOST_SITES:
        raise ValueError(
            f"at most {MOST_SITES} bath sites can be diagonalised, got {len(bath.energies)}"
        )
    return bath
