"""What `solve` returns for a lattice with several orbitals."""

import sys
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._domain.space.stars import Stars
from qttparquet._dyson.free_electrons import FreeLattice
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import cell_of
from qttparquet._parquet.channels import CHANNELS, HOLE, UP_DOWN
from qttparquet._parquet.correlators import Accessor, ByChannel
from qttparquet._problems.lattice.electrons.fermi_surface import weight_of_quasiparticle
from qttparquet._problems.lattice.electrons.solution import Momentum
from qttparquet._problems.lattice.results.doubts import too_small
from qttparquet._problems.lattice.results.pairing import MOST_MODES
from qttparquet._problems.lattice.results.peak import correlation_length
from qttparquet._problems.orbitals.results.current import MatrixCurrent
from qttparquet._problems.orbitals.results.fermi_surface import FermiSheet, sheets
from qttparquet._problems.orbitals.results.instabilities import (
    Instability,
    instabilities_of,
    phases_of_pairs,
)
from qttparquet._problems.orbitals.results.pairing import OrbitalPairingMode, leading_modes
from qttparquet._problems.orbitals.results.response import MatrixResponse
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._results.fluctuations import Fluctuations
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.transport import Transport
from qttparquet._support import checks
from qttparquet._support.types import Entries, Integers, Points, Reals, Values
from qttparquet._support.workers import one_blas_thread

_SAMPLED_MOMENTA = 128
_ZONES = 8
"""A momentum may lie so many zones out, where the positions of the orbitals tell zones apart."""


class OrbitalLatticeSolution(OrbitalSolution, Fluctuations, Transport):
    """The solution of a `HubbardModel` with several orbitals. `solve` and `load` make it.

    Each function of an `OrbitalSolution` takes a momentum as a further argument, as those of a
    `LatticeSolution` do, and without it gives the average over the zone. The phases have no
    positions in them: χ(q) is Σ_R exp(-iqR) times that of c†_a c_b at 0 and c†_d c_c at R.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.HoneycombLattice(3)), 1e-1)
        >>> solution.sigma(0, ([0, 1, 2], 0)).shape, solution.chi["m"](0, (0, 0)).shape
        ((3, 2, 2), (2, 2, 2, 2))
    """

    @property
    def model(self) -> HubbardModel:
        """The model that was solved."""
        return self._free.model

    def sigma(self, n: ArrayLike, k: Momentum = None) -> Any:
        """The self-energy Σ(k, iν)[a, b], with its Hartree-Fock term.

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky); by default Σ is averaged over the zone.

        Returns:
            A complex array with the last axes [a, b].

        Raises:
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(2, 2, qp.BilayerLattice(2)), 1e-1)
            >>> solution.sigma(10**6, (1, 0)).diagonal().real.round(3).tolist()
            [1.0, 1.0]
        """
        if k is None:
            return super().sigma(n)
        return self._propagator.static + self._of_one_particle(
            self._propagator.sigma_of_momenta, n, k
        )

    def green(self, n: ArrayLike, k: Momentum = None) -> Any:
        """The Green's function G(k, iν)[a, b] = 1/(iν - level - H(k) - Σ(k, iν)).

        Args:
            n: The indices of ν = (2n+1)π/β.
            k: (kx, ky); by default G is averaged over the zone.

        Returns:
            A complex array with the last axes [a, b].

        Raises:
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.HoneycombLattice(3)))
            >>> print(f"{solution.green(0, (2, 1))[0, 0].imag:.3f}")  # -β/π at the Dirac point
            -0.637
        """
        if k is None:
            return super().green(n)
        return self._of_one_particle(self._propagator.green_of_momenta, n, k)

    def dispersion(self, k: Momentum) -> Any:
        """The bare bands, which are the eigenvalues of H(k) without the level.

        Args:
            k: (kx, ky).

        Returns:
            An array whose last axis has them in rising order.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.HoneycombLattice(3)))
            >>> solution.dispersion((0, 0)).round(3).tolist()
            [-3.0, 3.0]
        """
        points = np.array(np.broadcast_arrays(*checked_momentum("k", k, self._stars.shape)))
        return np.linalg.eigvalsh(self._free.energies)[self._stars.labels[self._stars.flat(points)]]

    def Z(self, k: Momentum) -> Any:
        """The quasiparticle weight 1/(1 - Im Σ(k, iν₀)[a, a]/ν₀) of each orbital.

        Args:
            k: (kx, ky).

        Returns:
            An array with the last axis [a]. As for one orbital, it is NaN where there is no
            quasiparticle.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.HoneycombLattice(3)))
            >>> solution.Z((2, 1)).tolist()
            [1.0, 1.0]
        """
        sigma = np.stack([np.einsum("...aa->...a", self.sigma(n, k)) for n in (0, 1)], axis=-1)
        return weight_of_quasiparticle(sigma, self._beta)

    @cached_property
    @one_blas_thread()
    def fermi_sheets(self) -> list[FermiSheet]:
        """The connected surfaces on which level + H(k) + Re Σ(k, iν₀) has the eigenvalue 0."""
        return sheets(self._propagator)

    @property
    def fermi_surface(self) -> Reals:
        """The points of all `fermi_sheets`, as rows in units of 2π/size."""
        return np.vstack([np.zeros((0, len(self._stars.shape))), *(x.k for x in self.fermi_sheets)])

    @property
    def kinetic_energy(self) -> float:
        """2⟨Tr H(k) n(k)⟩ for each cell, without the level and the energies t_0[a, a]."""
        return self._of_bands - 2 * float(
            self._free.on_site.diagonal() @ self.occupation.diagonal()
        )

    @property
    def energy(self) -> float:
        """⟨H⟩ for each cell, with all hoppings and without the terms of the level."""
        return self._of_bands + self.potential_energy

    @property
    def compressibility(self) -> float:
        """dn/dμ for each cell, as twice the static χ_d of the whole charge at q = 0."""
        return 2 * float(self.susceptibility("d"))

    @property
    def correlation_length(self) -> float:
        """The length of the leading order of spins, as a `LatticeSolution` defines it."""
        leading = np.linalg.eigvalsh(self._static_chi("m"))[:, -1]
        return correlation_length(
            leading[self._stars.labels].reshape(self._stars.shape), cell_of(self.model.lattice)
        )

    @property
    def F(self) -> Mapping[str, Accessor]:
        """The full vertex, as `F[r](n, n2, m, q)`. Its two pairs may lie on different sites."""
        return self._vertex_at(self._full, depends_on_q=True)

    @property
    def Gamma(self) -> Mapping[str, Accessor]:
        """Γ. With the on-site form factor, it lies on one site and is the same at every q."""
        return self._vertex_at(self._gamma)

    @property
    def Phi(self) -> Mapping[str, Accessor]:
        """The vertex that is reducible in a channel; used like `F`."""
        return self._vertex_at(self._phi, depends_on_q=True)

    @property
    def Lambda(self) -> Mapping[str, Accessor]:
        """The bare interaction of a channel."""
        return self._vertex_at(self._lambda)

    @property
    def chi(self) -> Mapping[str, Accessor]:
        """The susceptibility of any orbitals in a cell, as `chi[r](m, q)` in "d" or "m"."""

        def accessor(r: str, m: ArrayLike, q: Momentum = None) -> Any:
            if q is None:
                return self._evaluate(partial(self._chi, r), m=m)
            return self._at("q", q, partial(self._response.chi, r), m=m)

        return ByChannel(accessor, tuple(UP_DOWN))

    def susceptibility(
        self, channel: str, operator: ArrayLike | None = None, m: ArrayLike = 0, q: Momentum = None
    ) -> Any:
        """The χ(q) of Σ O[a, b] (c†_a↑ c_b↑ ± c†_a↓ c_b↓) and its adjoint, with the norm of `chi`.

        Each term has the phase of its place, from the `positions` of the lattice. So this is what
        scattering sees, and with several sites it differs from one zone to the next.

        Args:
            channel: "d" for the plus, or "m" for the minus.
            operator: The matrix O, or its diagonal. By default 1, for the whole charge or spin.
            m: The indices of ω = 2mπ/β.
            q: The momentum, within eight zones on either side; by default zero.

        Returns:
            Its real part, which is even in ω.

        Raises:
            ValueError: If the channel is unknown, or the operator has another shape.
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(2, 2, qp.HoneycombLattice(3)), 1e-1)
            >>> print(solution.susceptibility("m", [1, -1]) > 2 * solution.susceptibility("m"))
            True
        """
        shape, r = self._stars.shape, checks.choice("channel", channel, UP_DOWN)
        points = checked_momentum("q", (0,) * len(shape) if q is None else q, shape, _ZONES)
        k = np.stack(np.broadcast_arrays(*points), axis=-1)
        O = self._operator(operator) * phases_of_pairs(k / shape, self.model.lattice.positions)  # noqa: E741
        chi = self.chi[r](m, tuple(np.moveaxis(k % shape, -1, 0)))
        return np.einsum("...ab,...abcd,...cd->...", O, chi, O.conj()).real[()]

    def pairing(
        self,
        count: int = 4,
        *,
        symmetry: str | None = None,
        channel: str | None = None,
        progress: bool | None = None,
    ) -> list[OrbitalPairingMode]:
        """Solves the linearised gap equation, with the crossed channels at their true momenta.

        Args:
            count: How many modes, up to 32.
            symmetry: Only those of this one, such as "d". An s± wave has the symmetry "s".
            channel: Only singlets for "s", or only triplets for "t".
            progress: Whether to show it on standard error; by default if that is a terminal.

        Returns:
            Those with the largest eigenvalues, that first.

        Raises:
            ValueError: If `count` is out of range, or the lattice has no such symmetry.

        Example:
            >>> import qttparquet as qp
            >>> model = qp.HubbardModel(U=3, beta=2, lattice=qp.BilayerLattice(4, t_perp=2))
            >>> modes = qp.solve(model, 1e-1).pairing(count=2, symmetry="s", channel="s")
            >>> sorted(x.name for x in modes)
            ['s', 's±']
        """
        count = checks.integer("count", count, 1, MOST_MODES)
        channels = "st" if channel is None else checks.choice("channel", channel, ("s", "t"))
        is_shown = sys.stderr.isatty() if progress is None else progress
        cell = cell_of(self.model.lattice)
        return leading_modes(
            self._response,
            cell,
            self.fermi_sheets,
            self.error_estimate,
            count,
            symmetry,
            channels,
            is_shown,
        )

    @property
    def _free(self) -> FreeLattice:
        assert isinstance(self._propagator.free, FreeLattice)
        return self._propagator.free

    @property
    def _stars(self) -> Stars:
        return self._free.stars

    @cached_property
    def _response(self) -> MatrixResponse:
        return MatrixResponse(self._record)

    @property
    def _of_bands(self) -> float:
        traces = np.einsum(
            "kab,kba->k", self._free.energies, self._propagator.occupation_of_momenta
        )
        return 2 * float(self._stars.weights @ traces.real)

    @one_blas_thread()
    def _static_chi(self, r: str) -> Values:
        """Between the combinations of pairs, at q = -Q for each own momentum Q of the stars."""
        ladders = self._response.ladders
        return -ladders.solved(r, ladders.bubble(HOLE, 0)).exchange.between_pairs

    def _instabilities(self, r: str) -> list[Instability]:
        ladders, positions = self._response.ladders, self.model.lattice.positions
        return instabilities_of(
            r,
            self._static_chi(r),
            ladders.zone.bare({r: 1}),
            ladders.components,
            self._stars,
            positions,
        )

    def _chi(self, channel: str, m: Integers) -> Values:
        if not self._theory.is_iterated:
            return super()._chi(channel, m)
        return self._response.chi(channel, m, None)

    @property
    def _last_plane(self) -> int:
        return self._response.ladders.zone.frequencies.extent.last_plane

    def _chi_of_cell(self, r: str, m: Integers, q: Momentum) -> Reals:
        return (
            self._whole_chi(r, m, AVERAGE)
            if q is None
            else np.asarray(self.susceptibility(r, None, m, q))
        )

    def _new_current(self, direction: Reals) -> MatrixCurrent:
        return MatrixCurrent(self._response, self._propagator, self._theory, direction)

    def _whole_chi(self, r: str, m: Integers, place: int) -> Values:
        if place == AVERAGE:
            return np.asarray(np.einsum("maacc->m", self._chi(r, m)).real)
        shape = np.array(self._stars.shape)
        q = (np.unravel_index(place, self._stars.shape) + shape // 2) % shape - shape // 2
        return np.asarray(self.susceptibility(r, None, m, tuple(q.tolist())))

    def _doubts(self) -> list[str]:
        of_size = too_small(self.model.lattice, self._thermal_lengths, self.correlation_length)
        return [*super()._doubts(), *(of_size if self.size_error is None else ())]

    def _thermal_lengths(self, periods: Integers) -> Reals:
        """v/πT in units of each period, for the largest velocity of a band at random momenta."""
        steps, values = hoppings = self._free.hoppings
        k = np.random.default_rng(0).random((_SAMPLED_MOMENTA, steps.shape[1]))
        states = np.linalg.eigh(hoppings.at(k) + self._propagator.levels + self._propagator.static)[
            1
        ]
        slopes = [
            hoppings._replace(values=(values.T * x).T).at(k)
            for x in (steps @ np.linalg.pinv(periods)).T
        ]
        velocities = np.einsum("kai,pkab,kbi->pki", states.conj(), slopes, states).imag
        return np.asarray(np.abs(velocities).max(axis=(1, 2)) * self._beta / np.pi)

    def _saved_results(self) -> Entries:
        zone = tuple(np.indices(self._stars.shape))
        names = "kinetic_energy", "energy", "correlation_length"
        return {
            **super()._saved_results(),
            "sigma_k": self.sigma(0, zone),
            **{x: getattr(self, x) for x in names},
        }

    def _vertex_at(
        self, average: Callable[..., Values], depends_on_q: bool = False
    ) -> Mapping[str, Accessor]:
        def values(r: str, n: Integers, n2: Integers, m: Integers, q: Points) -> Values:
            added = self._response.nonlocal_phi(r, np.array([n, n2, m]), q) if depends_on_q else 0
            return np.asarray(average(r, n, n2, m) + added)

        def accessor(r: str, n: ArrayLike, n2: ArrayLike, m: ArrayLike, q: Momentum = None) -> Any:
            if q is None:
                return self._evaluate(partial(average, r), n=n, n2=n2, m=m)
            return self._at("q", q, partial(values, r), n=n, n2=n2, m=m)

        return ByChannel(accessor, tuple(CHANNELS))

    def _of_one_particle(
        self, function: Callable[[Integers], Values], n: ArrayLike, k: Momentum
    ) -> Any:
        def values(n: Integers, k: Points) -> Values:
            (distinct, which), positions = np.unique(n, return_inverse=True), self._stars.flat(k)
            return self._stars.moved(
                function(distinct)[which, self._stars.labels[positions]], positions
            )

        return self._at("k", k, values, n=n)

    @one_blas_thread()
    def _at(
        self, name: str, momentum: Momentum, values: Callable[..., Values], **named: ArrayLike
    ) -> Any:
        """After the frequencies, `values` takes the momenta with a row for every axis."""
        axes = checked_momentum(name, momentum, self._stars.shape)
        arrays = np.broadcast_arrays(*map(np.asarray, named.values()), *axes)
        rows = np.reshape(arrays[len(named) :], (len(axes), arrays[0].size))
        return self._evaluate(lambda *x: values(*x, rows), **dict(zip(named, arrays, strict=False)))


def response_of(solution: OrbitalLatticeSolution) -> MatrixResponse:
    return solution._response  # noqa: SLF001
