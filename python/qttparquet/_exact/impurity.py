"""The functions of an atom or of an impurity with a discrete bath, in the model's units."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R
from qttparquet._domain.cones import Cones, scale_of
from qttparquet._engines.tensor import Computed
from qttparquet._exact.four_point import FourPoint
from qttparquet._exact.inversion import Inversion
from qttparquet._exact.spectrum import Spectrum
from qttparquet._exact.two_point import TwoPoint
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.model import given_level
from qttparquet._models.orbitals import HubbardAtom, Orbital, is_symmetric
from qttparquet._parquet.channels import crossed_values
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._problems.filling import rising_root
from qttparquet._problems.impurity.system import Impurity
from qttparquet._results import storage
from qttparquet._support import hdf5
from qttparquet._support.types import Entries, Integers, Points, Reals, Values
from qttparquet._support.workers import Workers, default_threads, start_workers

MOST_SITES, MOST_SITES_FOR_VERTEX = 6, 5
"""Each further one makes the sectors four times as large."""
_LARGEST_ENERGY = 1e8
"""Times β. Beyond it, round-off in the eigenvalues would hide which states are degenerate."""
_ROUND_OFF = 1e-12
"""Of a density."""
_NODES_FOR_GAMMA = 24
"""They hold F to about 1e-7, and give its values far faster."""


class ExactPropagator(Propagator):
    def __init__(self, model: Orbital, level: float, two_point: TwoPoint) -> None:
        box = Cones(MAX_R)
        self._two_point, self._is_symmetric = two_point, is_symmetric(model)
        sigma = SelfEnergy(box, True, Computed(box.axes(OF_NU), self._dynamic))
        super().__init__(model.U, model.beta, sigma)
        self.level, self.density = level, 1.0 if self._is_symmetric else two_point.density

    def green(self, n: Integers) -> Values:
        return self._tidy(self.beta * self._two_point.green(n))

    def _dynamic(self, n: Integers) -> Values:
        return self._tidy(self._two_point.sigma(n) / self.beta)

    def _tidy(self, values: Values) -> Values:
        return 1j * values.imag if self._is_symmetric else values


class ExactImpurity(Reference):
    def __init__(self, model: Orbital, workers: Workers, near: float | None = None) -> None:
        """The level for a density is sought from `near`."""
        super().__init__()
        self.model, self.bath, self.is_real = model, _bath_of(model), is_symmetric(model)
        self.origin: Entries = {}
        """What DMFT knows of it."""
        at = lru_cache(maxsize=2)(partial(self._diagonalised, workers))
        level = -model.U / 2 if self.is_real and model.density else given_level(model)
        if level is None:
            level = self._level_for_density(at, -model.U / 2 if near is None else near)
        self.two_point = at(level)
        self.propagator = ExactPropagator(model, level, self.two_point)
        self.double_occupancy = self.two_point.double_occupancy
        self._four_point: FourPoint | None = None

    @property
    def has_vertex(self) -> bool:
        return len(self.bath.energies) <= MOST_SITES_FOR_VERTEX

    def require_vertex(self) -> None:
        if not self.has_vertex:
            raise ValueError(
                f"the vertex can be had for at most {MOST_SITES_FOR_VERTEX} bath sites, and this "
                f"impurity has {len(self.bath.energies)}; G, Σ and χ are there"
            )

    def prepare(self, workers: Workers) -> None:
        self.require_vertex()
        self._four_point = self._four_point or FourPoint(self.two_point.spectrum, workers)

    def up_down(self, points: Points) -> Values:
        if self._four_point is None:
            with start_workers(default_threads()) as workers:
                self.prepare(workers)
        assert self._four_point is not None
        (n, n2, m), beta = points, self.model.beta
        legs, which = np.unique([n, n2, n + m, n2 + m], return_inverse=True)
        sigma, at = self.propagator.sigma(legs), which.reshape(4, -1)
        ratio = 1 / (1 + sigma * self.propagator.green(legs))  # G0/G
        apart = beta * (m == 0) * (sigma * ratio)[at[:2]].prod(axis=0)
        values = self._four_point(points) / beta * ratio[at].prod(axis=0) + apart
        return np.asarray(values.real if self.is_real else values)

    def chi(self, r: str, m: Integers) -> Reals:
        return self.model.beta * self.two_point.chi(r, m)

    def gamma(self, r: str, points: Points) -> Values:
        return self._inversion.gamma(r, points)

    def reducible(self, r: str, points: Points) -> Values:
        return np.asarray(self.full(r, points) - self.gamma(r, points))

    def irreducible(self, r: str, points: Points) -> Values:
        crossed = crossed_values(r, lambda s, mapped: self.reducible(s, np.array(mapped(*points))))
        return np.asarray(self.gamma(r, points) - crossed)

    def write(self, group: h5py.Group) -> None:
        own = group.create_group(storage.DIAGONALIZED)
        storage.write_system(own.create_group("model"), Impurity(self.model))
        hdf5.put(own, **self.origin)

    @classmethod
    def read(cls, group: h5py.Group) -> "ExactImpurity":
        own = group[storage.DIAGONALIZED]
        system = storage.read_system(own["model"], [Impurity])
        assert isinstance(system, Impurity)
        with start_workers(default_threads()) as workers:
            impurity = cls(system.model, workers)
        impurity.origin = hdf5.get(own)
        return impurity

    def __getstate__(self) -> Entries:
        return {name: x for name, x in vars(self).items() if name != "_inversion"}

    @cached_property
    def _inversion(self) -> Inversion:
        scale = scale_of(self.model.beta, self.model.U, self.propagator.largest_green)
        with start_workers(default_threads()) as workers:
            full = self.on_cones(Cones(MAX_R, nodes=_NODES_FOR_GAMMA, scale=scale), workers)
        return Inversion(full, self.propagator, scale)

    def _level_for_density(self, at: Callable[[float], TwoPoint], near: float) -> float:
        def lacking(level: float) -> float:
            difference = (self.model.density or 0) - at(level).density
            return difference if abs(difference) > _ROUND_OFF else 0

        slope = 2 * self.model.beta * at(near).chi("d", np.zeros(1, np.int64))[0]
        longest = abs(self.model.U) + 1 / self.model.beta
        return rising_root(lacking, near, min(abs(lacking(near)) / (slope + _ROUND_OFF), longest))

    def _diagonalised(self, workers: Workers, level: float) -> TwoPoint:
        beta, bath = self.model.beta, self.bath
        numbers = self.model.U, level, *bath.energies, *bath.hoppings
        if beta * (largest := max(map(abs, numbers))) > _LARGEST_ENERGY:
            raise ValueError(
                f"beta = {beta:g} is too large for an energy of {largest:g}; their product may be "
                f"up to {_LARGEST_ENERGY:.0e}"
            )
        energies, hoppings = ([beta * x for x in some] for some in (bath.energies, bath.hoppings))
        return TwoPoint(Spectrum(beta * self.model.U, beta * level, energies, hoppings, workers))


def _bath_of(model: Orbital) -> DiscreteBath:
    bath = DiscreteBath([], []) if isinstance(model, HubbardAtom) else model.bath
    if not isinstance(bath, DiscreteBath):
        raise ValueError(f"only a DiscreteBath can be diagonalised, and this one is {bath!r}")
    if len(bath.energies) > MOST_SITES:
        raise ValueError(
            f"at most {MOST_SITES} bath sites can be diagonalised, and {MOST_SITES_FOR_VERTEX} for "
            f"the vertex; this bath has {len(bath.energies)}"
        )
    return bath
