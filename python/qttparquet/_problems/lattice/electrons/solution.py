"""The part of a `LatticeSolution` that is about single electrons."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.mesh import Mesh
from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._models.band import band_of
from qttparquet._models.lattice import HubbardModel
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.theory import Closing
from qttparquet._problems.lattice.electrons import conductivity, fermi_surface
from qttparquet._problems.lattice.electrons.causality import nearest_causal
from qttparquet._problems.lattice.electrons.fermi_surface import FermiPoint
from qttparquet._problems.lattice.electrons.fluctuations import parts_of_sigma
from qttparquet._problems.lattice.electrons.real_axis import LatticeAxis
from qttparquet._problems.lattice.results.current import BandCurrent
from qttparquet._problems.lattice.results.response import Response
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.real_axis.functions import along
from qttparquet._results.record import Causality
from qttparquet._results.transport import Transport
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import one_blas_thread

Momentum: TypeAlias = tuple[ArrayLike, ...] | None


class Electrons(Transport):
    @property
    def model(self) -> HubbardModel:
        """The model that was solved."""
        return self._response.propagator.model

    def sigma(self, n: ArrayLike, k: Momentum = None) -> Any:
        """The self-energy Σ(k, iν), with the Hartree term (U/2 + Σ V_R)·density and the Fock term.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky); by default Σ is averaged over the zone.

        Returns:
            A complex number, or an array.

        Raises:
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> solution.sigma([[0], [1]], ([0, 1, 2], 0)).shape
            (2, 3)
        """
        if k is None:
            return super().sigma(n)
        dynamic = self._of_one_particle(self._response.propagator.sigma_of_momenta, n, k)
        return self._propagator.hartree + dynamic

    def green(self, n: ArrayLike, k: Momentum = None) -> Any:
        """The Green's function G(k, iν) = 1/(iν - level - ε_k - Σ(k, iν)).

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky); by default G is averaged over the zone.

        Returns:
            A complex number, or an array.

        Raises:
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(4)))
            >>> print(f"{solution.green(0, (2, 0)).imag:.3f}")  # -β/π on the Fermi surface
            -0.637
        """
        if k is None:
            return super().green(n)
        return self._of_one_particle(self._response.propagator.green_of_momenta, n, k)

    @property
    def causal_shift(self) -> float:
        """The largest distance of the approximation's Σ(k, iν) from the nearest causal Σ.

        By so much the result's Σ was moved, unless `causal` was False. It is zero if that is
        well within the error.
        """
        return self._causality.shift

    @property
    def causal_share(self) -> float:
        """The share of the zone on which that distance exceeds the error."""
        return self._causality.share

    def dispersion(self, k: Momentum) -> Any:
        """The bare band ε(k), with the hopping at R = 0 and without the level.

        Args:
            k: (kx, ky).

        Returns:
            A number, or an array.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(solution.dispersion((0, 0)))
            -4.0
        """
        band, whole = band_of(self.model.lattice), self._response.whole
        at = whole.momenta.of(*checked_momentum("k", k, whole.shape))
        return (band.on_site + band.energies(whole)[at])[()]

    def Z(self, k: Momentum) -> Any:
        """The quasiparticle weight 1/(1 - Im Σ(k, iν₀)/ν₀).

        Args:
            k: (kx, ky).

        Returns:
            A number, or an array. It is NaN where |Im Σ| grows from ν₁ to ν₀, as in a pseudogap or
            at a high temperature, since there is then no quasiparticle.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(solution.Z((2, 0)))
            nan
        """
        sigma = np.stack([self.sigma(n, k) for n in (0, 1)], axis=-1)
        return fermi_surface.weight_of_quasiparticle(sigma, self._beta)[()]

    @property
    def fermi_surface(self) -> Reals:
        """Points at which level + ε(k) + Re Σ(k, iν₀) vanishes, as rows in units of 2π/size.

        They lie between -size/2 and size/2, and far closer to each other than the momenta do.
        """
        return fermi_surface.surface(self._response.propagator)

    @property
    def node(self) -> FermiPoint | None:
        """Where the Fermi surface crosses Γ-M of a square, or Γ-K of a triangular lattice."""
        return fermi_surface.node(self._response.propagator)

    @property
    def antinode(self) -> FermiPoint | None:
        """Its crossing of Γ-X-M that is nearest to X; on a triangular lattice, of Γ-M-K to M."""
        return fermi_surface.antinode(self._response.propagator)

    @property
    def kinetic_energy(self) -> float:
        """2⟨ε(k) n(k)⟩ for each site, without the level and the hopping at R = 0."""
        propagator = self._response.propagator
        energies = band_of(self.model.lattice).energies(propagator.mesh)
        return 2 * self._trace(lambda _: energies[:, np.newaxis])

    def sigma_by_channel(self, n: ArrayLike, k: Momentum = None) -> dict[str, Any]:
        """Σ without its static terms, split by the fluctuation that an electron exchanges.

        The first call takes as long as six cycles.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky); by default each part is averaged over the zone.

        Returns:
            The terms of "charge", "spin" and "pairing", which have the Φ of their channels, and the
            "irreducible" rest. That is the second order, or all of the impurity's vertex.
            Where Σ was moved to a causal one, that shift is a further part, "causality".

        Raises:
            ValueError: If the solution is not on cones.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> parts = solution.sigma_by_channel(0, (2, 0))
            >>> print(parts["spin"].imag < 0 < parts["charge"].imag)
            True
        """

        def part(sigma: SigmaOnSites) -> Any:
            if k is None:
                return self._evaluate(lambda n: sigma(n[np.newaxis]), n=n)
            return self._of_one_particle(sigma.at_momenta, n, k)

        return {name: part(sigma) for name, sigma in self._parts_of_sigma.items()}

    def bubble_conductivity(
        self, omega: ArrayLike, direction: ArrayLike | None = None, *, with_error: bool = False
    ) -> Any:
        """The real part of the optical conductivity, from the bubble of two spectra alone.

        It lacks the corrections of the vertex. It counts both spins and one cell, with e = ħ = 1
        and the lengths of the lattice's `vectors`. On a grid each value is the mean over its cell,
        so that a narrow Drude peak keeps its weight.

        Args:
            omega: Real frequencies.
            direction: Of the current, as a Cartesian vector; by default x.
            with_error: As for `spectrum`.

        Returns:
            A number or an array; with its uncertainty, a pair of them.

        Raises:
            ValueError: If the direction is zero, or has another number of axes.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(solution.bubble_conductivity([0, 3], with_error=True)[0].argmax())
            0
        """
        axis, unit = self._real_axis, self._unit_vector(direction)
        assert isinstance(axis, LatticeAxis)
        return along(
            axis,
            lambda cells, _: conductivity.of_lattice(axis, unit, cells),
            omega,
            AVERAGE,
            0,
            with_error,
        )

    def _new_current(self, direction: Reals) -> BandCurrent:
        return BandCurrent(self._response, direction)

    def _conductivity(self, omega: ArrayLike, direction: ArrayLike | None, with_error: bool) -> Any:
        if self._theory.closing is Closing.NONE:
            return self.bubble_conductivity(omega, direction, with_error=with_error)
        return super()._conductivity(omega, direction, with_error)

    @cached_property
    def _response(self) -> Response:
        return Response(self._record)

    @cached_property
    def _causality(self) -> Causality:
        error = min(self._history[-1].error_estimate, self.tol)
        return self._record.causality or nearest_causal(self._response.of_equations, error)

    @cached_property
    def _parts_of_sigma(self) -> Mapping[str, SigmaOnSites]:
        return parts_of_sigma(self._response)

    def _new_real_axis(self) -> LatticeAxis:
        return LatticeAxis(self._response, self._chi, *self._error_and_reach())

    def _trace(self, factor: Callable[[Integers], Values]) -> float:
        """(1/β) Σ_ν ⟨factor G⟩, for a factor whose limit has no average."""
        propagator, rule = self._response.propagator, falling_off(0, FAR)
        terms = factor(rule.nodes) * propagator.green_of_momenta(rule.nodes, propagator.mesh)
        return float(2 / self._beta * propagator.mesh.weights @ terms.real @ rule.weights)

    def _of_one_particle(
        self, function: Callable[[Integers, Mesh], Values], n: ArrayLike, k: Momentum
    ) -> Any:
        def values(n: Integers, k: Integers) -> Values:
            (distinct, which), whole = np.unique(n, return_inverse=True), self._response.whole
            return np.asarray(function(distinct, whole)[whole.momenta.of(*k), which])

        return self._at({"k": k}, values, n=n)

    @one_blas_thread()
    def _at(
        self, momenta: Mapping[str, Momentum], values: Callable[..., Values], **named: ArrayLike
    ) -> Any:
        """After the frequencies, `values` takes each momentum with a row for every axis."""
        shape = self._response.whole.shape
        axes: list[Integers] = []
        for name, momentum in momenta.items():
            axes += checked_momentum(name, momentum, shape)
        arrays = np.broadcast_arrays(*map(np.asarray, named.values()), *axes)
        rows = np.reshape(arrays[len(named) :], (len(momenta), len(shape), arrays[0].size))
        return self._evaluate(
            lambda *x: values(*x, *rows), **dict(zip(named, arrays, strict=False))
        )


def response_of(solution: Electrons) -> Response:
    return solution._response  # noqa: SLF001
