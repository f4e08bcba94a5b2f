"""What `solve` returns for a lattice."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._ladders.chi import magnification
from qttparquet._models.band import centre_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.correlators import Accessor, ByChannel, leading_eigenvalues
from qttparquet._parquet.theory import PARQUET_DGA, Closing, Guard, Rung
from qttparquet._problems.lattice.electrons.solution import Electrons, Momentum
from qttparquet._problems.lattice.results import double_occupancy
from qttparquet._problems.lattice.results.doubts import doubts_of
from qttparquet._problems.lattice.results.form_factors import (
    checked_form_factor,
    named_form_factors,
    susceptibility,
)
from qttparquet._problems.lattice.results.pairing import MOST_MODES, PairingMode, leading_modes
from qttparquet._problems.lattice.results.peak import correlation_length
from qttparquet._problems.lattice.results.response import Response
from qttparquet._problems.lattice.results.vertices import (
    Places,
    nonlocal_gamma,
    nonlocal_lambda,
    nonlocal_phi,
)
from qttparquet._results.fluctuations import Fluctuations
from qttparquet._results.physicality import AtMomenta
from qttparquet._support import checks
from qttparquet._support.types import Entries, Integers, Reals, Values

_LEFT_OF_SUMS = 1e-7
"""The accuracy of those over all frequencies."""
_SAVED_FREQUENCIES = 4
"""Of Σ and χ on the whole zone, as plain arrays."""


class LatticeSolution(Electrons, Fluctuations):
    """The solution of a `HubbardModel`. `solve` and `load` make it.

    Each function of a `Solution` takes a momentum as a further argument: an integer for each axis,
    from -size to size in units of 2π/size, which broadcast with the frequencies. For a vertex or χ
    it is the transfer momentum of the channel. Without it they give the average over the zone,
    or in DMFT the impurity's function.
    `momenta` makes that tuple from a list of momenta. After q a vertex also takes k and k2, the
    momenta of ν and ν'; their partners are k + q, or -k - q for pairs.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> print(f"{solution.chi['m'](0, (2, 2)):.1f} {solution.Phi['m'](0, -1, 0, (2, 2)):.0f}")
        0.6 -2
    """

    @property
    def moriya_lambda(self) -> float | None:
        """The λ of ladder DΓA, by which its 1/χ_m exceeds that of DMFT; else None."""
        return self._response.ladders.moriya_lambda if self._theory.guard is Guard.MORIYA else None

    @property
    def density(self) -> float:
        """The number of electrons on a site, of both spins. DMFT meets a given one to its error."""
        found = min(max(super().density, 0.0), 2.0)
        return found if self.misfit is None else self.model.density or found

    @property
    def level(self) -> float:
        """The level of the model, or the one found for its density; in DMFT, the impurity's."""
        is_given = self._response.propagator.is_local and self.misfit is None
        return self._propagator.level - centre_of(self.model.lattice) if is_given else super().level

    @property
    def double_occupancy(self) -> float:
        """⟨n↑ n↓⟩, from that one of the `double_occupancies` which is nearer to exact values.

        That is "sigma"; but "chi" with V, in DMFT, and where the ladder has local moments.
        """
        least = max(0, self.density - 1)
        return float(_not_below(least, self._summed_double_occupancy(), self.tol))

    @property
    def double_occupancies(self) -> dict[str, float]:
        """Its two estimators, whose difference is a measure of the approximation.

        "sigma" is n²/4 + (1/βU) Σ_ν ⟨(Σ - Un/2) G⟩, after Galitskii and Migdal; NaN with V, which
        it would include. "chi" is n²/4 + (1/2β) Σ_ω ⟨χ_d - χ_m⟩; NaN for a checkpoint.
        """
        of_sigma = math.nan if self.model.V else super()._summed_double_occupancy()
        if not self._chi_in_box:
            return {"sigma": of_sigma, "chi": math.nan}
        trusted = self._settings.box.trusted
        of_chi = double_occupancy.from_chi(self._chi, self.density, self._beta, trusted)
        return {"sigma": of_sigma, "chi": of_chi}

    @property
    def potential_energy(self) -> float:
        """That of U and V for each site: U ⟨n↑ n↓⟩, or with V the sum (1/β) Σ_ν ⟨Σ G⟩."""
        if not self.model.V:
            return self._U * self._summed_double_occupancy()
        propagator = self._response.propagator
        beyond_hartree = self._trace(lambda n: propagator.sigma_of_momenta(n, propagator.mesh))
        return propagator.hartree * self.density / 2 + beyond_hartree

    @property
    def energy(self) -> float:
        """⟨H⟩ for each cell, with the hopping at R = 0 and without the term of the level."""
        on_site = centre_of(self.model.lattice) * self.density
        return self.kinetic_energy + self.potential_energy + on_site

    @property
    def compressibility(self) -> float:
        """dn/dμ, as twice the static χ_d at q = 0; NaN for a checkpoint.

        In DMFT that is the slope of the density. Other methods meet that slope only roughly.
        """
        if not self._chi_in_box:
            return math.nan
        uniform = self.chi["d"](0, (0,) * len(self.model.lattice.shape))
        return 2 * float(_not_below(0, uniform, self.error_estimate * self.chi["d"](0)))

    def _summed_double_occupancy(self) -> float:
        if self.model.V or self._theory.closing is Closing.NONE:
            return self.double_occupancies["chi"]
        # A ladder of format 3 has no record of its causality, and keeps the number that it had.
        if self._theory.guard is not Guard.MORIYA or not self._record.causality:
            return super()._summed_double_occupancy()
        of_sigma, of_chi = self.double_occupancies.values()
        return double_occupancy.of_the_ladder(of_sigma, of_chi, self.density)

    @property
    def F(self) -> Mapping[str, Accessor]:
        """The full vertex F = Γ + Φ, as `F[r](n, n2, m, q)` or `F[r](n, n2, m, q, k, k2)`."""
        return self._vertex_at(self._full, nonlocal_gamma, nonlocal_phi)

    @property
    def Gamma(self) -> Mapping[str, Accessor]:
        """Γ. With the on-site form factor, its average over k and k2 is the same at every q."""
        return self._vertex_at(self._gamma, nonlocal_gamma)

    @property
    def Phi(self) -> Mapping[str, Accessor]:
        """The vertex that is reducible in a channel. Its form factors give its k and k2."""
        return self._vertex_at(self._phi, nonlocal_phi)

    @property
    def Lambda(self) -> Mapping[str, Accessor]:
        """The fully irreducible vertex, which is local but for V."""
        return self._vertex_at(self._lambda, nonlocal_lambda)

    @property
    def chi(self) -> Mapping[str, Accessor]:
        """The susceptibility, as `chi[r](m, q)` in the channel "d" or "m"."""

        def accessor(r: str, m: ArrayLike, q: Momentum = None) -> Any:
            if q is None:
                return _not_below(0, self._evaluate(partial(self._chi, r), m=m))
            return _not_below(0, self._at({"q": q}, partial(self._response.chi, r), m=m))

        return ByChannel(accessor, ("d", "m"))

    def susceptibility(
        self,
        channel: str,
        form_factor: str | Mapping[tuple[int, ...], float] = "s",
        m: ArrayLike = 0,
        q: Momentum = None,
    ) -> Any:
        """The susceptibility of charge, spin or pairs with a form factor f(k) = Σ_b f_b exp(ikb).

        In "d" and "m" it is that of Σ_k f(k + q/2) c†_k c_(k+q), with the norm of `chi`: charge
        and spin order for "s", and bond order for a form factor on bonds. In "s" and "t" it is
        ∫ exp(iωτ) ⟨Δ(τ) Δ†⟩ for the singlet or triplet Δ = Σ_k f(k + q/2) c_(-k-q)↓ c_k↑ / √N.

        Args:
            channel: "d", "m", "s" or "t".
            form_factor: One of `form_factors`, each with Σ f_b² = 1; or the real f_b by their
                bonds, which must be even or odd, and lie within the shells.
            m: The indices of ω = 2mπ/β.
            q: The momentum; by default zero.

        Returns:
            A number or an array, which for pairs is complex.

        Raises:
            ValueError: If the shells do not hold the form factor, or pairs have the other parity.
            IndexError: If an index or a momentum is no integer or is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(4)))
            >>> print(f"{solution.susceptibility('s').real:.3f}")
            0.324
        """
        response, r = self._response, checks.choice("channel", channel, CHANNELS)
        values = partial(susceptibility, response, r, checked_form_factor(response, r, form_factor))
        return self._at({"q": (0,) * len(response.whole.shape) if q is None else q}, values, m=m)

    @property
    def shells(self) -> int | str:
        """Those of neighbours whose bonds it keeps as form factors, or "all"."""
        return self._settings.shells or 0

    @property
    def form_factors(self) -> tuple[str, ...]:
        """The names that `susceptibility` takes: "s" for the site, "extended s", and for each
        further symmetry of a `PairingMode` the shortest bonds that have it.
        """
        return tuple(named_form_factors(self._response))

    @property
    def correlation_length(self) -> float:
        """That of the spins within the layers, in lattice constants; NaN if χ_m has no peak.

        It is the ξ for which 1/(1 + ξ² (q - Q)²) has flanks as steep as those of the static χ_m.
        So it also holds for a flat top, and for a peak that has split.
        """
        response = self._response
        return correlation_length(response.whole.on_zone(response.static_chi("m")), response.cell)

    def eigenvalues(self, r: str, m: int = 0, count: int = 3, q: Momentum = None) -> Values:
        """The leading eigenvalues of the Bethe-Salpeter kernel Γ χ0(q), with the local Γ.

        Args:
            r: The channel: "d", "m", "s" or "t". `pairing` has the gaps that depend on k.
            m: The index of ω = 2mπ/β.
            count: How many.
            q: One transfer momentum; by default that at which the bubble is largest.

        Returns:
            Those of the largest modulus, in falling order.

        Raises:
            ValueError: If the channel is unknown, or a number is out of range.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(solution.eigenvalues("m")[0] > solution.eigenvalues("m", q=(0, 0))[0])
            True
        """
        kernel, whole = self._kernel(r, m), self._response.whole
        at = (
            self._peak(r, m)
            if q is None
            else whole.momenta.of(*checked_momentum("q", q, whole.shape))
        )
        if at.ndim:
            raise ValueError(f"q must be one momentum, got {q!r}")
        spectrum = kernel.eigenvalues(r, partial(self._response.pair, at))
        return leading_eigenvalues(spectrum, r, m, count)

    def pairing(
        self,
        count: int = 4,
        *,
        symmetry: str | None = None,
        channel: str | None = None,
        progress: bool | None = None,
    ) -> list[PairingMode]:
        """Solves the linearised gap equation, with the crossed channels at their true momenta.

        Args:
            count: How many modes, up to 32.
            symmetry: Only those of this one, such as "d", which is much quicker.
            channel: Only singlets for "s", or only triplets for "t".
            progress: Whether to show it on standard error; by default if that is a terminal.

        Returns:
            Those with the largest eigenvalues, that first.

        Raises:
            ValueError: If `count` is out of range, or the lattice has no such symmetry.

        Warns:
            RuntimeWarning: If an eigenvalue is past 1, as that of a gap beyond the shells may be.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
            >>> print(all(0 < mode.eigenvalue < 1 for mode in solution.pairing(count=2)))
            True
        """
        count = checks.integer("count", count, 1, MOST_MODES)
        channel = None if channel is None else checks.choice("channel", channel, ("s", "t"))
        is_shown = sys.stderr.isatty() if progress is None else progress
        error = self.error_estimate * magnification(self._response.ladders)
        modes = leading_modes(self._response, error, count, symmetry, channel, is_shown)
        if modes and modes[0].eigenvalue >= 1:
            remedy = f"which shells = {self.shells} does not notice; solve with shells that hold it"
            if self._theory.rung is Rung.IMPURITY and self._theory is not PARQUET_DGA:
                remedy = f"so this state lies below the Tc of {self.approximation}"
            warnings.warn(
                f"the eigenvalue {modes[0].eigenvalue:.3g} of the {modes[0].symmetry} wave is past "
                f"1, {remedy}",
                RuntimeWarning,
                stacklevel=2,
            )
        return modes

    @property
    def _last_plane(self) -> int:
        return self._response.ladders.zone.frequencies.extent.last_plane

    def _chi_of_cell(self, r: str, m: Integers, q: Momentum) -> Reals:
        return np.asarray(self.chi[r](m, q))

    def _of_reference(self, r: str, *indices: Integers) -> Values:
        """The impurity's Φ. The stored Φ lacks it; the stored Λ has it and its crossed terms."""
        reference, points = self._record.request.reference, np.array(indices)
        if not (reference and self._theory.subtracts_impurity):
            return np.zeros(())
        return np.asarray(self._vertices.irreducible[r](points) - reference.gamma(r, points))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(super()._gamma(channel, n, n2, m) - self._of_reference(channel, n, n2, m))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(super()._phi(channel, n, n2, m) + self._of_reference(channel, n, n2, m))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        if (reference := self._record.request.reference) and self._theory.subtracts_impurity:
            return reference.irreducible(channel, np.array([n, n2, m]))
        return super()._lambda(channel, n, n2, m)

    def _doubts(self) -> list[str]:
        length = self.correlation_length if self._chi_in_box else math.nan
        return doubts_of(self._record, length) + super()._doubts()

    def _at_momenta(self) -> AtMomenta:
        response, whole = self._response, self._response.whole
        sigma = partial(response.propagator.sigma_of_momenta, mesh=whole)
        return AtMomenta(whole.momenta.points, sigma, {r: response.static_chi(r) for r in "dm"})

    def _saved_results(self) -> Entries:
        n, whole = np.arange(_SAVED_FREQUENCIES), self._response.whole
        sides = [size // 2 + 1 if whole.has_mirrors else size for size in whole.shape]
        quadrant = tuple(k[..., np.newaxis] for k in np.indices(sides, sparse=True))
        arrays = {f"chi_{r}_q": chi(n, quadrant) for r, chi in self.chi.items()}
        return {
            **super()._saved_results(),
            "sigma_k": self.sigma(n, quadrant),
            **arrays,
            **{x: getattr(self, x) for x in ("correlation_length", "energy", "compressibility")},
            **{f"double_occupancy_of_{name}": x for name, x in self.double_occupancies.items()},
        }

    def _peak(self, r: str, m: int) -> Integers:
        """The position of the largest |Π*| in the mesh, which is that of χ too."""
        if r not in self._theory.channels:  # pairs have theirs at rest
            return np.zeros((), np.int64)
        screened = self._response.screened(r, abs(m))
        return np.asarray(np.abs(screened).argmax())

    def _vertex_at(
        self, average: Callable[..., Values], *parts: Callable[[Response, str, Places], Values]
    ) -> Mapping[str, Accessor]:
        def values(r: str, n: Integers, n2: Integers, m: Integers, *momenta: Integers) -> Values:
            legs = np.array(momenta[1:]) if momenta[1:] else None
            places = Places(np.array([n, n2, m]), momenta[0], legs)
            return np.asarray(
                average(r, n, n2, m) + sum(x(self._response, r, places) for x in parts)
            )

        def accessor(
            r: str,
            n: ArrayLike,
            n2: ArrayLike,
            m: ArrayLike,
            q: Momentum = None,
            k: Momentum = None,
            k2: Momentum = None,
        ) -> Any:
            if k is None and k2 is None:
                if q is None:
                    return self._evaluate(partial(average, r), n=n, n2=n2, m=m)
                return self._at({"q": q}, partial(values, r), n=n, n2=n2, m=m)
            return self._at({"q": q, "k": k, "k2": k2}, partial(values, r), n=n, n2=n2, m=m)

        return ByChannel(accessor, tuple(CHANNELS))


def _not_below(least: float, values: Any, error: float = _LEFT_OF_SUMS) -> Any:
    """What an empty band leaves of sums that cancel has either sign. A true fault still shows."""
    return np.where(values > least - error, np.maximum(values, least), values)[()]
