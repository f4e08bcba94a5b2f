"""What `solve` returns for an impurity with several orbitals."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.probes import log_spaced
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.reference import ONLY_F
from qttparquet._problems.orbitals.results.instabilities import Instability, instabilities_of
from qttparquet._problems.orbitals.results.real_axis import MatrixAxis
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results.orbitals import OfOrbitals
from qttparquet._results.result import NO_CHI, SAVED_FREQUENCIES
from qttparquet._results.solution import Solution
from qttparquet._support import checks
from qttparquet._support.types import Entries, Integers, Reals, Values
from qttparquet._support.workers import one_blas_thread

_SAVED_OF_CHI = 16
"""Frequencies of χ as a plain array, each of which has four orbitals."""


class OrbitalSolution(OfOrbitals, Solution):
    """The solution of a model whose levels or hoppings are matrices. `solve` and `load` make it.

    The axes of the orbitals follow those of the frequencies: [a, b] for `sigma`, `green` and
    `retarded_sigma`, [a] for `spectrum`, and [a, b, c, d] for `chi` and the vertices. χ is that of
    c†_a c_b and c†_d c_c, and is complex. The legs a and d of a vertex leave it, in every channel.
    `retarded_chi` is that of the whole charge or spin.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.AndersonImpurity(qp.Kanamori(1, 0.2), 2, qp.FlatBand(1, 2), level=[-1, -0.5])
        >>> solution = qp.solve(model, 1e-2)
        >>> solution.sigma([0, 1, 2]).shape, solution.F["m"](0, 0, 0).shape
        ((3, 2, 2), (2, 2, 2, 2))
    """

    _propagator: MatrixPropagator

    @property
    def level(self) -> Any:
        """That of the model, or the one found for its density: a number, or else a matrix."""
        free, is_number = self._propagator.free, not isinstance(self.model.level, tuple)
        level = free.level + self._propagator.level * np.eye(free.count)
        is_number &= np.allclose(
            level, level[0, 0] * np.eye(free.count), 0, 1e-12 * abs(level[0, 0])
        )
        return float(level[0, 0]) if is_number else level

    @property
    def double_counting(self) -> Reals:
        """The matrix that was subtracted from the levels."""
        return np.asarray(self._propagator.free.level - self._propagator.given_levels)

    @property
    def double_occupancy(self) -> Any:
        """⟨n↑ n↓⟩ of each orbital.

        Where an orbital interacts only with itself, that comes from Σ G as for one orbital. Else it
        is n² + (1/2β) Σ_ω (χ_d - χ_m), and NaN for a checkpoint.
        """
        interaction, n = self._propagator.free.interaction, self.occupation.diagonal()
        own = np.einsum("aaaa->a", interaction.u)
        is_alone = interaction.same_site.sum(axis=1) == 1
        dynamic = (
            self._sigma_times_green.diagonal() + (self._propagator.static.diagonal() - own * n) * n
        )
        of_sigma = dynamic / np.where(own, own, np.inf)
        if is_alone.all() or not self._chi_in_box:
            return n**2 + np.where(is_alone, of_sigma, np.nan)
        return n**2 + np.where(
            is_alone, of_sigma, (self._summed_chi("d") - self._summed_chi("m")) / 2
        )

    @property
    def pauli_error(self) -> float:
        """The largest (1/2β) Σ_m (χ_d + χ_m) - n(1 - n) of an orbital that interacts.

        Raises:
            ValueError: For a checkpoint, which has no χ.
        """
        n, used = self.occupation.diagonal(), np.hstack(self._components.sites)
        errors = ((self._summed_chi("d") + self._summed_chi("m")) / 2 - n * (1 - n))[used]
        return float(errors[np.abs(errors).argmax()])

    @property
    def potential_energy(self) -> float:
        """The expectation value of the interaction in a cell, (1/β) Σ_ν Tr Σ G."""
        return float(np.trace(self._propagator.static @ self.occupation + self._sigma_times_green))

    @one_blas_thread()
    def instabilities(self, count: int = 4) -> list[Instability]:
        """The orders of spin, charge and orbitals whose static χ is enhanced the most.

        On a lattice, each has a maximum at its momentum. `pairing` has those of pairs.

        Args:
            count: How many at most.

        Returns:
            Those with the largest eigenvalues, that first.

        Raises:
            ValueError: If `count` is not positive, or the solution is a checkpoint.

        Example:
            >>> import qttparquet as qp
            >>> atom = qp.solve(qp.HubbardAtom(qp.Kanamori(0.5, 0.1, orbitals=[0, 1]), 1), 1e-2)
            >>> first = atom.instabilities()[0]
            >>> first.channel, first.pattern.diagonal().real.round(2).tolist()
            ('m', [1.0, 1.0])
        """
        count = checks.integer("count", count, 1)
        found = [x for r in UP_DOWN for x in self._instabilities(r)]
        return sorted(found, key=lambda x: -round(x.eigenvalue, 9))[:count]

    @property
    def _components(self) -> Components:
        return narrowed(self._vertices.reducible["d"], OrbitalTensor).components

    @property
    def _system(self) -> OrbitalSystem:
        assert isinstance(self._record.request.system, OrbitalSystem)
        return self._record.request.system

    @cached_property
    def _bond_dims(self) -> dict[str, Sequence[int]]:
        return {}

    @cached_property
    def _sigma_times_green(self) -> Reals:
        """(1/β) Σ_ν ⟨Σ G⟩ for the dynamic Σ."""
        rule = falling_off(0, FAR)
        terms = self._propagator.sigma_times_green(rule.nodes).real
        return np.tensordot(2 / self._beta * rule.weights, terms, 1)

    def _summed_chi(self, r: str) -> Reals:
        """(1/β) Σ_m χ[a, a, a, a]"""
        rule = falling_off(0, FAR)
        weights = rule.weights * np.where(rule.nodes, 2, 1) / self._beta
        return np.asarray(np.einsum("aaaa->a", self._on_one_site(r, rule.nodes, weights).real))

    def _on_one_site(self, r: str, m: Integers, weights: Reals | None = None) -> Values:
        """The local χ with all four orbitals on one site; with `weights`, their sum over m."""
        if not self._chi_in_box:
            raise ValueError(NO_CHI)
        values = self._chi_in_box[r](m[np.newaxis])
        return self._components.from_quartets(values if weights is None else weights @ values)

    def _instabilities(self, r: str) -> list[Instability]:
        free, (components, m) = (
            self._propagator.free,
            (self._propagator.free.components, np.zeros(1, np.int64)),
        )
        chi, u = (
            np.tensordot(components.of(x), components.matrices(False), 1)
            for x in (self._chi(r, m), free.interaction.vertex(r))
        )
        return instabilities_of(r, chi, u, components, None, np.zeros((free.count, 0)))

    def _chi(self, channel: str, m: Integers) -> Values:
        return self._on_one_site(channel, m)

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._components.expanded(super()._full(channel, n, n2, m))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_gamma()
        return self._components.expanded(super()._gamma(channel, n, n2, m))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_gamma()
        return self._components.expanded(super()._phi(channel, n, n2, m))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_gamma()
        return self._components.expanded(super()._lambda(channel, n, n2, m))

    def _require_gamma(self) -> None:
        if self._theory.subtracts_impurity:
            raise ValueError(ONLY_F)

    def _new_real_axis(self) -> MatrixAxis:
        return MatrixAxis(
            self._propagator, self._system.hartree, self._whole_chi, *self._error_and_reach()
        )

    def _whole_chi(self, r: str, m: Integers, place: int) -> Values:
        return np.asarray(self.susceptibility(r, None, m))

    @cached_property
    @one_blas_thread()
    def _faults(self) -> list[str]:
        electrons, error = self._propagator, max(self.tol, self.error_estimate)
        n = log_spaced(2**20, per_octave=1)[0]
        sigma = electrons.sigma_of_momenta(n[n >= 0])
        damping = np.linalg.eigvalsh((sigma - sigma.conj().swapaxes(2, 3)) / 2j).max()
        faults = [f"Im Σ has the eigenvalue {damping:.3g} > 0, so it is not causal"] * int(
            damping > error * (self._U or 1)
        )
        filled = np.linalg.eigvalsh(self.occupation)
        if (outside := np.abs(filled - 0.5) > 0.5 + error).any():
            faults.append(f"the occupation {filled[outside][0]:.4g} lies outside 0 .. 1")
        for r in self._chi_in_box:
            static = self._on_one_site(r, np.zeros(1, np.int64)).real.reshape(len(filled) ** 2, -1)
            values = np.linalg.eigvalsh(static)
            if values[0] < -2 * error * max(values[-1], electrons.largest_green):
                faults.append(f"the static χ_{r} has the eigenvalue {values[0]:.3g} < 0")
        return [f"the solution is unphysical: {'; '.join(faults)}"] if faults else []

    def _numbers(self) -> dict[str, float]:
        """One for each orbital has the orbital after its name."""
        found = {"level": self.level, "density": self.density, "occupation": self.occupation}
        found |= {
            x: getattr(self, x)
            for x in ("double_occupancy", "quasiparticle_weight", "error_estimate")
        }
        found |= {"pauli_error": self.pauli_error} if self._chi_in_box else {}
        numbers: Entries = {}
        for name, value in found.items():
            each = np.diagonal(value) if np.ndim(value) == 2 else value
            numbers |= (
                {f"{name}_{a}": x for a, x in enumerate(each)} if np.ndim(each) else {name: each}
            )
        return {name: float(x) for name, x in numbers.items()}

    def _saved_results(self) -> Entries:
        names = ["level", "density", "occupation", "double_occupancy", "quasiparticle_weight"]
        names += ["error_estimate", "pauli_error", "potential_energy"]
        n, m = np.arange(SAVED_FREQUENCIES), np.arange(_SAVED_OF_CHI)
        return {
            **{name: getattr(self, name) for name in names},
            **{
                "n": n,
                "nu": fermionic(n, self._beta),
                "sigma": self.sigma(n),
                "green": self.green(n),
            },
            **{
                "omega": bosonic(m, self._beta),
                **{f"chi_{r}": self._on_one_site(r, m) for r in UP_DOWN},
            },
        }
