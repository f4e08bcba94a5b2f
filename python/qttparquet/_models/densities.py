"""Lattices that are known only by their density of states, which is all that DMFT needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.point_group import Site
from qttparquet._models.lattices import Lattice
from qttparquet._support import checks
from qttparquet._support.types import Reals, Values

MOST_POINTS = 100_000
"""Of a table. Each cycle of DMFT sums over them, and then takes seconds."""
_NOISE = 1e-2
"""Of the largest value: so far below zero a table may dip, as a smearing with wings makes it."""
_SYMMETRIC = 1e-9
_GAUSS = np.polynomial.legendre.leggauss(4)
_STEPS_PER_DISTANCE = 2
"""Of a rule, over the distance of a pole from the axis. With four points each it errs by 1e-7."""
_MOST_STEPS = 2**15
_AT_ONCE = 2**22
"""Terms, which bounds the memory."""


class WithoutMomenta(Lattice):
    """Its energies are counted from their mean, `centre`, which acts as a hopping at R = 0."""

    centre: float
    is_symmetric: bool
    edges: tuple[float, float]
    """Of the band."""
    _matrix_size = None

    @property
    def hoppings(self) -> Mapping[Site, float]:
        """It has none, and raises a `ValueError`."""
        self._refuse()

    @property
    def shape(self) -> tuple[int, ...]:
        """It has none, and raises a `ValueError`."""
        self._refuse()

    @property
    def vectors(self) -> Reals:
        """It has none, and raises a `ValueError`."""
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise ValueError(
            f"{self!r} is a density of states, and has no sites or momenta; only dmft and "
            "method='dmft' take it"
        )

    def _rule(self, distance: float) -> tuple[Reals, Reals]:
        """Energies and weights, for a function whose poles lie that far from the axis."""
        raise NotImplementedError

    def _green(self, z: Values) -> Values:
        """∫ ρ(ε) dε/(z - ε), also just above the axis."""
        raise NotImplementedError

    def _transport(self, energies: Reals) -> Reals:
        """ρ(ε) times the mean square of the velocity along one direction."""
        raise NotImplementedError

    def _steps(self, distance: float) -> int:
        width = self.edges[1] - self.edges[0]
        return min(math.ceil(_STEPS_PER_DISTANCE * width / distance), _MOST_STEPS)


@dataclass(frozen=True)
class BetheLattice(WithoutMomenta):
    """The semicircle ρ(ε) = 2 √(D² - ε²)/πD², for DMFT. Its self-consistency is Δ = D² G/4.

    Its conductivity takes ρ(ε) (D² - ε²)/3 for the squared velocities, which gives the sum rule
    ∫ σ(ω) dω = -π E_kin over all ω.

    Args:
        D: The half width of the band, which is twice the scaled hopping.

    Raises:
        ValueError: If D is not positive.
        TypeError: If it is no real number.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2, beta=10, lattice=qp.BetheLattice(D=1))
        >>> print(f"{qp.solve(model, method='dmft').double_occupancy:.3f}")
        0.053
    """

    D: float = 1.0
    centre, is_symmetric = 0.0, True

    def __post_init__(self) -> None:
        object.__setattr__(self, "D", checks.positive("D", self.D))
        object.__setattr__(self, "edges", (-self.D, self.D))

    def _rule(self, distance: float) -> tuple[Reals, Reals]:
        count = 32 + 3 * self._steps(distance)  # Gauss's rule for this very weight
        angles = np.pi * np.arange(1, count) / count
        return self.D * np.cos(angles), 2 / count * np.sin(angles) ** 2

    def _green(self, z: Values) -> Values:
        return np.asarray(2 / (z + np.sqrt(z - self.D) * np.sqrt(z + self.D)))

    def _transport(self, energies: Reals) -> Reals:
        return np.asarray(2 * (self.D**2 - energies**2) ** 1.5 / (3 * np.pi * self.D**2))


class DensityOfStates(WithoutMomenta):
    """A band for DMFT, from a table of its density of states ρ(ε).

    It is linear between the points, zero beyond them, and is normalised to one state for each spin.
    The model's `level` adds to its energies. `read_density_of_states` makes it from a file.

    Args:
        energies: From 2 to 100 000, in any order. One that comes twice makes a step.
        values: ρ at each, in any unit. Values below zero by up to 1% of the largest count as zero.
        velocities: For a conductivity, the root mean square of ∂ε/∂k_x at each energy.

    Raises:
        ValueError: If the lengths differ, a number is not finite, or ρ is negative or all zero.
        TypeError: If they are not real numbers.

    Example:
        >>> import qttparquet as qp
        >>> box = qp.DensityOfStates([-1, 1], [0.5, 0.5])
        >>> free = qp.solve(qp.HubbardModel(U=0, beta=10, lattice=box), method="dmft")
        >>> print(f"{free.spectrum(0.3):.2f}")
        0.50
    """

    def __init__(
        self, energies: ArrayLike, values: ArrayLike, velocities: ArrayLike | None = None
    ) -> None:
        given = {"energies": energies, "values": values, "velocities": velocities}
        self._columns = _checked_columns({name: x for name, x in given.items() if x is not None})
        x, rho = self._columns[0], self._columns[1].clip(min=0)
        if self._columns[1].min() < -_NOISE * rho.max():
            worst = self._columns[:2, self._columns[1].argmin()]
            raise ValueError(f"the density of states is {worst[1]:g} < 0 at ε = {worst[0]:g}")
        if not (weight := np.trapezoid(rho, x)) > 0:
            raise ValueError("the density of states has no weight")
        first, last = np.flatnonzero(rho)[[0, -1]]
        self._held = slice(max(first - 1, 0), last + 2)
        x, self._rho = x[self._held], rho[self._held] / weight
        nodes, weights = _gauss(x)
        self.centre = float(weights * np.interp(nodes, x, self._rho) @ nodes)
        self._x = x - self.centre
        self.edges = float(self._x[0]), float(self._x[-1])
        mirrored = np.interp(self.centre - nodes, self._x, self._rho, 0, 0)
        asymmetry = weights @ np.abs(np.interp(nodes, x, self._rho) - mirrored)
        self.is_symmetric = bool(asymmetry < _SYMMETRIC)

    @property
    def energies(self) -> Reals:
        """Those of the table, in rising order."""
        return np.array(self._columns[0])

    @property
    def values(self) -> Reals:
        """ρ at each, as it was given."""
        return np.array(self._columns[1])

    @property
    def velocities(self) -> Reals | None:
        """Those that were given, if any."""
        return np.array(self._columns[2]) if self._columns[2:].size else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DensityOfStates) and np.array_equal(self._columns, other._columns)

    def __hash__(self) -> int:
        return hash(self._columns.tobytes())

    def __repr__(self) -> str:
        low, high = (x + self.centre for x in self.edges)
        return f"<DensityOfStates of {len(self.energies)} points, from {low:g} to {high:g}>"

    def _rule(self, distance: float) -> tuple[Reals, Reals]:
        nodes, weights = _gauss(
            np.union1d(self._x, np.linspace(*self.edges, 1 + self._steps(distance)))
        )
        return nodes, weights * np.interp(nodes, self._x, self._rho)

    def _green(self, z: Values) -> Values:
        low, high, rho, slope = self._pieces
        parts = np.array_split(z.ravel(), 1 + z.size * len(low) // _AT_ONCE)
        found = []
        for x in (part[:, np.newaxis] for part in parts):
            logarithms = np.log((x - low) / (x - high))
            found.append(
                ((rho + slope * (x - low)) * logarithms - slope * (high - low)).sum(axis=1)
            )
        return np.concatenate(found).reshape(z.shape)

    @cached_property
    def _pieces(self) -> tuple[Reals, Reals, Reals, Reals]:
        """The ends of each, its first value and its slope."""
        at = np.flatnonzero(np.diff(self._x))
        slopes = np.diff(self._rho)[at] / np.diff(self._x)[at]
        return self._x[at], self._x[at + 1], self._rho[at], slopes

    def _transport(self, energies: Reals) -> Reals:
        if self.velocities is None:
            raise ValueError(f"a conductivity needs the velocities, and {self!r} was given none")
        return np.asarray(
            np.interp(energies, self._x, self._rho * self.velocities[self._held] ** 2)
        )


def rule_of(lattice: WithoutMomenta, distance: float) -> tuple[Reals, Reals]:
    return lattice._rule(distance)  # noqa: SLF001


def free_green(lattice: WithoutMomenta, z: Values) -> Values:
    return lattice._green(z)  # noqa: SLF001


def transport_function(lattice: WithoutMomenta, energies: Reals) -> Reals:
    return lattice._transport(energies)  # noqa: SLF001


def _gauss(edges: Reals) -> tuple[Reals, Reals]:
    halves = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + halves * (_GAUSS[0] + 1)).ravel(), (halves * _GAUSS[1]).ravel()


def _checked_columns(given: Mapping[str, ArrayLike]) -> Reals:
    """As rows, by rising energy."""
    columns = {name: checks.numbers(name, x) for name, x in given.items()}
    count = columns["energies"].size
    if not 2 <= count <= MOST_POINTS:
        raise ValueError(f"a density of states takes 2 to {MOST_POINTS} energies, got {count}")
    for name, column in columns.items():
        if np.iscomplexobj(column):
            raise TypeError(f"{name} of a density of states must be real")
        if column.shape != (count,):
            raise ValueError(
                f"{name} must be a list of {count} numbers, got the shape {column.shape}"
            )
    table = np.array([*columns.values()], float)
    table = table[:, ::-1] if table[0, 0] > table[0, -1] else table  # a step keeps its two sides
    return table[:, np.argsort(table[0], kind="stable")]
