"""The models of one site, alone or in a bath."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths.closed_forms import WideBand
from qttparquet._models.baths.hybridisation import Hybridisation, hybridisation, level_of_file
from qttparquet._models.baths.matrices import MatrixBath, matrix_bath, orbitals_of_bath
from qttparquet._models.exact_atom import ExactAtom
from qttparquet._models.matrices import checked_level
from qttparquet._models.model import Model, given_level, require_one_orbital
from qttparquet._support import checks

_ROUND_OFF = 1e-14
"""Relative: what a sum over a few levels leaves of a real part that cancels."""


@dataclass(frozen=True)
class HubbardAtom(Model):
    """One orbital alone: H = U n↑ n↓ + level (n↑ + n↓).

    Energies are in any one unit, and at most 1e30 in size. For several orbitals, `U`, `level` and
    `density` are as in a `HubbardModel`.

    Args:
        U: The interaction; it may be negative or zero.
        beta: The inverse temperature, from 1e-30 to 1e30.
        level: The energy of the orbital, -μ. By default -U/2, which is half filling.
        density: ⟨n↑ + n↓⟩ from 1e-6 to 2 - 1e-6, for which the level is then found.

    Raises:
        ValueError: If a number is out of range, or both `level` and `density` are given.
        TypeError: If one is no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.HubbardAtom(U=2, beta=1, density=0.8)
        HubbardAtom(U=2.0, beta=1.0, density=0.8)
    """

    U: Any
    beta: float
    level: Any = None
    density: float | None = field(default=None, kw_only=True)
    _delta: Hybridisation = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._check_numbers()
        bath = (
            matrix_bath(WideBand(0), self.beta, self._orbitals) if self._orbitals else WideBand(0)
        )
        object.__setattr__(self, "_delta", Hybridisation(bath, self.beta))

    def __repr__(self) -> str:
        return self._describe()

    @property
    def exact(self) -> ExactAtom:
        """The closed forms of half filling, behind the accessors of a `Solution`.

        They are those of Thunström et al., Phys. Rev. B 98, 235107, and hold at any index.

        Raises:
            ValueError: If the atom is not half filled.

        Example:
            >>> import qttparquet as qp
            >>> print(f"{qp.HubbardAtom(U=1, beta=1).exact.Gamma['d'](0, -1, 0):.3f}")
            0.773
        """
        require_one_orbital(self, "the closed form")
        if not is_symmetric(self):
            raise ValueError(f"the closed forms are those of half filling, but this is {self!r}")
        return ExactAtom(self.U, self.beta)


@dataclass(frozen=True)
class AndersonImpurity(Model):
    """The Hubbard atom in a bath of free electrons: 1/G0(iν) = iν - level - Δ(iν).

    With particle-hole symmetry the vertices are real. Otherwise they are complex, and a run takes
    several times as long.

    Args:
        U: The interaction; it may be negative or zero. Of several orbitals, as in a `HubbardModel`.
        beta: The inverse temperature.
        bath: A bath of this package, or any function ν ↦ Δ(iν) with Im Δ ≤ 0 at ν > 0. Several
            orbitals take one that gives the matrices Δ[..., a, b], a list with the bath of each,
            or one bath of which each gets a copy.
        level: The energy of the orbital, -μ. By default that of the bath's file; else -U/2, which
            is half filling if the bath is particle-hole symmetric. It may be one number for each
            orbital, or a matrix.
        density: ⟨n↑ + n↓⟩ of all orbitals, for which the level is then found or shifted.
        double_counting: As in a `HubbardModel`.

    Raises:
        ValueError: As for `HubbardAtom`; or if the bath is acausal, or is for another β.
        TypeError: If a number is not real, or the bath is no function.

    Warns:
        RuntimeWarning: If the file of the bath has another level, or lends its level to another U.

    Example:
        >>> import qttparquet as qp
        >>> qp.AndersonImpurity(U=1, beta=10, bath=qp.FlatBand(V=2, D=10), level=-0.2)
        AndersonImpurity(U=1.0, beta=10.0, bath=FlatBand(V=2.0, D=10.0), level=-0.2)
    """

    U: Any
    beta: float
    bath: Any
    level: Any = None
    density: float | None = field(default=None, kw_only=True)
    double_counting: Any = field(default=None, kw_only=True)
    _delta: Hybridisation = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.bath, list):
            object.__setattr__(self, "bath", tuple(self.bath))
        beta = checks.positive("beta", self.beta)
        self._check_numbers({"the bath": orbitals_of_bath(self.bath, beta)})
        if self._orbitals:
            if self.level is None and np.ndim(mu := getattr(self.bath, "mu", 0)):
                object.__setattr__(self, "level", checked_level(0 - np.asarray(mu)))
            delta = Hybridisation(matrix_bath(self.bath, beta, self._orbitals), beta)
        else:
            if self.level is None and self.density is None:
                object.__setattr__(self, "level", level_of_file(self.bath, self.U))
            delta = hybridisation(self.bath, beta, given_level(self))
        object.__setattr__(self, "_delta", delta)

    def __repr__(self) -> str:
        return self._describe(f"bath={self.bath!r}")

    @property
    def _has_matrices(self) -> bool:
        return orbitals_of_bath(self.bath, self.beta) is not None


Orbital: TypeAlias = HubbardAtom | AndersonImpurity


def hybridisation_of(model: Orbital) -> Hybridisation:
    return model._delta  # noqa: SLF001


def matrix_bath_of(model: Orbital) -> MatrixBath:
    bath = hybridisation_of(model).bath
    assert isinstance(bath, MatrixBath)
    return bath


def is_symmetric(model: Orbital) -> bool:
    """Whether particles and holes are alike to round-off, so that G is imaginary."""
    if model.density not in (None, 1):
        return False
    level, delta = given_level(model), hybridisation_of(model)
    shift = 0 if level is None else level + model.U / 2
    n = delta.distinguishing_indices()
    values = delta(n)
    scale = fermionic(n, model.beta) + np.abs(values)
    return bool((np.abs(shift + values.real) <= _ROUND_OFF * scale).all())
