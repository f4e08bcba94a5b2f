"""What the state of a lattice has beside its local Φ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU, Axes
from qttparquet._domain.box import Box
from qttparquet._domain.panels import Panels
from qttparquet._domain.space.mesh import Mesh, mesh_of
from qttparquet._engines.tensor import StoredTensor
from qttparquet._problems.lattice.bonds.state import OnBonds
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Points, Reals, Values

PEAK_FREQUENCIES = 64
"""The error of K2 at the peak is largest at the lowest ones."""
_ARRAYS = ("sigma", "log_margins", "peak_K2")


@lru_cache(maxsize=16)
def falling_off(start: int, stop: int) -> Panels:
    """For a function of frequency that has its features at `start`."""
    return Panels(start, stop, (start,))


@dataclass(frozen=True, eq=False)
class Fields(StoredTensor):
    """As a function of n alone, it is the local Σ."""

    axes: Axes
    mesh: Mesh
    sigma: Values
    """The dynamic part of Σ on the sites of the mesh, at the nodes of n ≥ 0."""
    log_margins: Reals
    """For each channel, ln(1 - uΠ*) at the momentum where that is least; zero if u repels."""
    peak_K2: Values
    """For each channel at ω = 0 and n ≥ 0, where W peaks. No equation reads it, but the largest
    error of a box is often there."""
    has_tail: bool = False
    """Whether Σ goes on beyond its axis, as it must on cones. Else it is zero there."""
    hartree_density: float | None = None
    """That of the Hartree term in a ladder of format 3, where it was the impurity's."""
    on_bonds: OnBonds | None = None
    """Unless the site is the only form factor."""
    filling: tuple[float, float] | None = None
    """The density and the level in DMFT, where they are the impurity's and not found again."""

    @staticmethod
    def nodes(axes: Axes) -> Integers:
        return falling_off(0, axes[0].half).nodes

    @classmethod
    def combined(cls, terms: Sequence[tuple[float, Self]]) -> Self:
        arrays = {x: np.asarray(sum(w * getattr(term, x) for w, term in terms)) for x in _ARRAYS}
        parts = [(weight, x.on_bonds) for weight, x in terms if x.on_bonds]
        on_bonds = OnBonds.combined(parts) if parts else None
        return replace(terms[0][1], on_bonds=on_bonds, **arrays)  # type: ignore[arg-type]

    @cached_property
    def of_momenta(self) -> Values:
        """`sigma` at the momenta of the mesh."""
        return self.mesh.to_momenta(self.sigma)

    def on_sites(self, n: Integers) -> Values:
        return self.interpolated(self.sigma, n)

    def interpolated(self, rows: Values, n: Integers) -> Values:
        """Takes rows of Σ from the nodes to any indices."""
        upper, half = np.where(n < 0, -1 - n, n), self.axes[0].half
        weights = falling_off(0, half).interpolation(upper.clip(max=half - 1)).T
        fall = np.where(upper < half, 1, self.has_tail * (half - 0.5) / (upper + 0.5))
        values = np.empty((len(rows), len(n)), complex)
        values.real = rows.real.copy() @ (weights * fall**2)
        values.imag = rows.imag.copy() @ (weights * fall * np.sign(n + 0.5))
        return values

    def __call__(self, points: Points) -> Values:
        return np.asarray(self.interpolated(self.sigma[:1], points[0])[0])

    def write(self, group: h5py.Group) -> None:
        size = self.mesh.shape if len(set(self.mesh.shape)) > 1 else self.mesh.shape[0]
        hdf5.put(group, layout="sites", size=size, n=self.nodes(self.axes))
        hdf5.put(group, tail_from=self.axes[0].half if self.has_tail else None)
        hdf5.put(group, hartree_density=self.hartree_density, filling=self.filling)
        hdf5.put(group, **{name: getattr(self, name) for name in _ARRAYS})
        if self.on_bonds:
            self.on_bonds.write(group.create_group("bonds"))

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes, whole: Mesh | None = None) -> Self:
        """`whole` is the mesh of the lattice, from which that of the file was cropped."""
        assert whole is not None
        content = hdf5.get(group)
        if has_tail := "tail_from" in content:
            axes = Box(content["tail_from"].bit_length()).axes(OF_NU)
        mesh = mesh_of(
            tuple(np.broadcast_to(content["size"], len(whole.shape)).tolist()), whole.group
        )
        if content["sigma"].shape != (len(mesh), len(cls.nodes(axes))):
            raise ValueError("Σ has another shape than its lattice and its frequencies")
        sigma, log_margins, peak_K2 = (content[name] for name in _ARRAYS)
        density = content.get("hartree_density")
        on_bonds = OnBonds.read(group["bonds"], whole) if "bonds" in group else None
        filling = tuple(content["filling"].tolist()) if "filling" in content else None
        return cls(axes, mesh, sigma, log_margins, peak_K2, has_tail, density, on_bonds, filling)
