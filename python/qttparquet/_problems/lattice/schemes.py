"""The ways in which a lattice holds its frequencies, one for each engine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.boxed import BoxLoops
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.precision import Precision, Sizes
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.state import Channels
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._problems.base import Thresholds
from qttparquet._problems.lattice.asymptotic.bubbles import LongAxisBubbles
from qttparquet._problems.lattice.asymptotic.gamma import GammaOnCore
from qttparquet._problems.lattice.bethe_salpeter.ladders import Ladders
from qttparquet._problems.lattice.cones.equations import EquationsOnCones
from qttparquet._problems.lattice.cones.gamma import GammaOnCones
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.graded.bubbles import GradedBubbles
from qttparquet._problems.lattice.graded.frequencies import Frequencies, frequencies_on
from qttparquet._problems.lattice.graded.gamma import GradedGamma
from qttparquet._problems.lattice.system import LatticeSystem
from qttparquet._problems.lattice.trains.equations import EquationsOnTrains
from qttparquet._problems.lattice.trains.gamma import GammaOnTrains
from qttparquet._results.request import Request
from qttparquet._support.types import Integers, Values
from qttparquet._support.workers import Workers

_NOISE_OF_PEAK = 0.3
"""The calibration of the benchmarks checks it against the true error."""


class Scheme(ABC):
    """Gives the ladders of the channels that follow from no symmetry."""

    def __init__(
        self,
        request: Request,
        symmetries: Symmetries,
        irreducible: Mapping[str, StoredTensor],
        workers: Workers,
    ) -> None:
        self._request, self._tol = request, request.settings.tol
        self._symmetries, self._irreducible = symmetries, irreducible
        self._engine, self._workers = symmetries.engine, workers

    @property
    def _channels(self) -> str:
        return "".join(r for r in CHANNELS if r not in self._symmetries.twins)

    def first_sigma(self, n: Integers) -> Values:
        """The local one from which a run begins."""
        return np.zeros(len(n), complex)

    @property
    def filling(self) -> tuple[float, float] | None:
        """The density and the level, unless Dyson's equation is to find them."""
        return None

    @property
    def box(self) -> Box:
        """That of Σ and of the ladders."""
        return self._engine.box

    @abstractmethod
    def ladders(
        self, phi: Channels, propagator: LatticePropagator, precision: Precision
    ) -> Ladders: ...

    def equations(self, ladders: Ladders) -> LatticeEquations:
        """A core has none, since it is only read."""
        raise NotImplementedError


class _OnCore(Scheme):
    _engine: AsymptoticEngine

    def ladders(
        self, phi: Channels, propagator: LatticePropagator, precision: Precision
    ) -> Ladders:
        engine, workers = self._engine, self._workers
        gamma = GammaOnCore(engine, self._irreducible, phi, self._channels, workers)
        bubbles = LongAxisBubbles(propagator, engine.is_complex, self._tol, workers.threads)
        return Ladders(gamma, bubbles, propagator, self._tol, workers)


class _Graded(Scheme):
    _ladders_type = Ladders

    @cached_property
    def _frequencies(self) -> Frequencies:
        assert isinstance(self._request.system, LatticeSystem)
        return frequencies_on(self._request.system.extent(self._request.settings))

    @property
    def box(self) -> Box:
        return self._frequencies.extent.box

    def ladders(
        self, phi: Channels, propagator: LatticePropagator, precision: Precision
    ) -> Ladders:
        is_complex, frequencies = self._engine.is_complex, self._frequencies
        bubbles = GradedBubbles(propagator, is_complex, self._tol, frequencies)
        local = LocalPropagator(propagator, bubbles.local_green, is_complex)
        gamma = self._gamma(phi, local, precision, frequencies)
        return self._ladders_of(gamma, bubbles, propagator)

    def _ladders_of(
        self, gamma: GradedGamma, bubbles: GradedBubbles, propagator: LatticePropagator
    ) -> Ladders:
        return self._ladders_type(gamma, bubbles, propagator, self._tol, self._workers)

    @abstractmethod
    def _gamma(
        self, phi: Channels, local: Propagator, precision: Precision, frequencies: Frequencies
    ) -> GradedGamma: ...


class _OnTrains(_Graded):
    def _gamma(
        self, phi: Channels, local: Propagator, precision: Precision, frequencies: Frequencies
    ) -> GradedGamma:
        rung = Equations(BoxLoops(self._symmetries, local, precision), self._irreducible, phi)
        return GammaOnTrains(rung, frequencies, self._channels, self._workers)

    def equations(self, ladders: Ladders) -> LatticeEquations:
        return EquationsOnTrains(ladders, self._symmetries, self._workers)


class OnCones(_Graded):
    _engine: ConeEngine

    def _gamma(
        self, phi: Channels, local: Propagator, precision: Precision, frequencies: Frequencies
    ) -> GradedGamma:
        rung = Equations(ConeLoops(self._engine, local, precision), self._irreducible, phi)
        return GammaOnCones(rung, frequencies, self._channels)

    def equations(self, ladders: Ladders) -> LatticeEquations:
        return EquationsOnCones(ladders, self._symmetries, self._workers)


class LocalPropagator(Propagator):
    """For the equations of one orbital, and quick at any index."""

    def __init__(
        self, lattice: Propagator, green: Callable[[Integers], Values], is_complex: bool
    ) -> None:
        super().__init__(lattice.U, lattice.beta, SelfEnergy(lattice.box, is_complex))
        self._green = green

    def green(self, n: Integers) -> Values:
        return self._green(n)


SCHEMES: Mapping[str, type[Scheme]] = {"asymptotic": _OnCore, "cross": _OnTrains, "cones": OnCones}


def local_vertex(sizes: Sizes) -> float:
    """The unit of the cuts. The peak of W may be far larger, but it magnifies their noise.

    In two dimensions the logarithm of that peak is a stiffness over T, and takes its error.
    """
    local = max(*sizes.full.values(), *sizes.gamma.values()) or 1.0
    return local / (1 + _NOISE_OF_PEAK * math.log(max(1, sizes.vertex / local)))


def precision_for(thresholds: Thresholds, propagator: Propagator) -> Precision:
    relative, of_state, sizes = thresholds
    local = replace(sizes, vertex=local_vertex(sizes))
    return Precision(relative, of_state, local, propagator.largest_green, propagator.beta)
