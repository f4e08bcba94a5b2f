"""The self-energy of a lattice, in real space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU, Axes
from qttparquet._domain.box import Box
from qttparquet._domain.panels import falling_off
from qttparquet._domain.space.bonds import Bonds
from qttparquet._domain.space.mesh import Mesh, mesh_of
from qttparquet._engines.tensor import StoredTensor, Tensor, narrowed
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Points, Reals, Values


class Fock(NamedTuple):
    """The static Σ on each bond that is kept as a form factor. Only V makes one."""

    bonds: Bonds
    values: Reals

    def of_momenta(self, mesh: Mesh) -> Reals:
        of_sites = np.zeros(len(mesh))
        of_sites[mesh.sites.of(*self.bonds.steps.T)] = self.values
        return mesh.to_momenta(of_sites)

    def on(self, bonds: Bonds) -> "Fock":
        """At the same distances, and zero on any further bond."""
        if len(bonds.mesh.shape) != len(self.bonds.mesh.shape):
            return Fock(bonds, np.zeros(len(bonds)))
        return Fock(bonds, np.append(self.values, 0)[self.bonds.index(bonds.steps)])


@dataclass(frozen=True, eq=False)
class SigmaOnSites(StoredTensor):
    """Σ(R, iν) without the Hartree term. As a function of n alone, it is the local Σ."""

    axes: Axes
    mesh: Mesh
    values: Values
    """The dynamic part on the sites of the mesh, at the `nodes`."""
    has_tail: bool = True
    """Whether it falls as 1/ν beyond its axis. In a file that was solved on a box it is zero."""
    fock: Fock | None = None

    @staticmethod
    def nodes(axes: Axes) -> Integers:
        """The indices n ≥ 0 at which it is kept."""
        return falling_off(0, axes[0].half).nodes

    @classmethod
    def combined(cls, terms: Sequence[tuple[float, Tensor]]) -> Self:
        own = [(weight, narrowed(x, cls)) for weight, x in terms]
        if fock := own[0][1].fock:
            fock = Fock(fock.bonds, np.sum([w * x.fock.values for w, x in own if x.fock], axis=0))
        return replace(own[0][1], values=np.asarray(sum(w * x.values for w, x in own)), fock=fock)

    def with_local(self, at_nodes: Values) -> Self:
        """A Σ that does not depend on the momentum, on the same sites."""
        return replace(self, values=np.outer(np.eye(len(self.mesh), 1), at_nodes))

    @cached_property
    def of_momenta(self) -> Values:
        """The dynamic part at the momenta of the mesh and at the nodes."""
        return self.mesh.to_momenta(self.values)

    def on_sites(self, n: Integers, mesh: Mesh) -> Values:
        """The dynamic part on the sites of any mesh, at any indices."""
        return mesh.resized(self.interpolated(self.values, n), self.mesh)

    def at_momenta(self, n: Integers, mesh: Mesh) -> Values:
        """The dynamic part at the momenta of any mesh, at any indices."""
        if mesh == self.mesh:
            return self.interpolated(self.of_momenta, n)
        return mesh.to_momenta(self.on_sites(n, mesh))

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
        return np.asarray(self.interpolated(self.values[:1], points[0])[0])

    def write(self, group: h5py.Group) -> None:
        hdf5.put(group, layout="sites", size=self.mesh.shape, n=self.nodes(self.axes))
        hdf5.put(group, tail_from=self.axes[0].half if self.has_tail else None, sigma=self.values)
        if self.fock:
            bonds, values = self.fock
            hdf5.put(group.create_group("bonds"), steps=bonds.steps, fock=values)

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes, whole: Mesh | None = None) -> Self:
        """`whole` is the mesh of the lattice, from which that of the file was cropped."""
        assert whole is not None
        content, fock = hdf5.get(group), None
        if has_tail := "tail_from" in content:
            axes = Box(content["tail_from"].bit_length()).axes(OF_NU)
        mesh = mesh_of(
            tuple(np.broadcast_to(content["size"], len(whole.shape)).tolist()), whole.group
        )
        if content["sigma"].shape != (len(mesh), len(cls.nodes(axes))):
            raise ValueError("Σ has another shape than its lattice and its frequencies")
        if bonds := group.get("bonds"):
            fock = Fock(Bonds.holding(whole, bonds["steps"][()]), bonds["fock"][()])
        return cls(axes, mesh, content["sigma"], has_tail, fock)
