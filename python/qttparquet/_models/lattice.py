"""The Hubbard model."""

from dataclasses import dataclass, field

from qttparquet._models.band import band_of
from qttparquet._models.lattices import Lattice, require_lattice
from qttparquet._models.model import Model


@dataclass(frozen=True)
class HubbardModel(Model):
    """An orbital on each site of a lattice: G(k, iν) = 1/(iν - level - ε_k - Σ(k, iν)).

    Args:
        U: The interaction on a site; it may be negative or zero.
        beta: The inverse temperature.
        lattice: A `Lattice`, such as a `SquareLattice` or that of `read_lattice`.
        level: The energy of an orbital, -μ. By default -U/2 less the hopping at R = 0, which
            is half filling if particles and holes are alike; else name `density=1`.
        density: ⟨n↑ + n↓⟩ on a site, for which the level is then found.

    Raises:
        ValueError: As for `HubbardAtom`.
        TypeError: If a number is not real, or `lattice` is something else.

    Example:
        >>> import qttparquet as qp
        >>> qp.HubbardModel(U=2, beta=5, lattice=qp.SquareLattice(8), density=0.9).lattice.size
        8
    """

    U: float
    beta: float
    lattice: Lattice
    level: float | None = None
    density: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._check_numbers()
        require_lattice(self.lattice)

    def __repr__(self) -> str:
        return self._describe(f"lattice={self.lattice!r}")

    @property
    def _on_site(self) -> float:
        return band_of(self.lattice).on_site
