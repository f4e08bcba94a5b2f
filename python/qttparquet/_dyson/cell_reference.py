"""An impurity as the reference of a model with several orbitals.

It has either all orbitals of a cell, or those of one site, of which each site then has a copy.
"""

import math
from functools import partial

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._dyson.dual import DualMatrices
from qttparquet._dyson.free_electrons import FreeElectrons
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._parquet.channels import CHANNELS, from_up_down
from qttparquet._parquet.loops.tadpole import Tadpole
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.symmetries import in_notation
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

_ASYMMETRY = 1e-4
"""So much of its G an impurity may lose to the symmetry of the model, beside its noise."""
_PARTS, _ENTRIES = 4, 2**22
"""The fewest tasks for the vertex, and the most entries in one."""


class CellReference:
    def __init__(self, impurity: Reference, free: FreeElectrons) -> None:
        self.impurity, self._free, self._components = impurity, free, free.components

    def require_fitting(self) -> None:
        u, size, free = self.impurity.interaction, len(self.impurity.interaction), self._free
        if size != free.count and {*map(len, free.sites)} != {size}:
            sites = ", ".join(str(len(x)) for x in free.sites)
            raise ValueError(
                f"the reference has {size} orbitals, but the model has {free.count}, and sites of "
                f"{sites}; it must have those of a cell or of each site"
            )
        theirs, ours = self._placed(u[np.newaxis], 4)[0], free.interaction.u
        if (differences := np.abs(theirs - ours)).max() > SAME_NUMBER * free.interaction.U:
            legs = [*map(int, np.unravel_index(differences.argmax(), ours.shape))]
            raise ValueError(
                f"the reference is for u{legs} = {theirs[*legs]:g}, but the model has "
                f"{ours[*legs]:g}"
            )
        used, lowest = np.hstack(free.sites), self.impurity.propagator.green(np.arange(2))
        lost = (self._placed(lowest, 2) - self.matrices(lowest))[:, used][..., used]
        if (
            share := np.abs(lost).max() / np.abs(lowest).max()
        ) > _ASYMMETRY + 3 * self.impurity.error:
            raise ValueError(
                f"the G of the reference misses the symmetry of the model, or joins two of its "
                f"sites, by {share:.2%}; its orbitals must be those of the model, in their order"
            )

    def matrices(self, values: Values) -> Values:
        """A function of one frequency on the cell, with the symmetry of that."""
        return self._components.symmetric(self._placed(values, 2))

    def dual_fermions(self, n: Integers) -> DualMatrices:
        """Its functions have the axes (n, k, a, b), with one k."""
        g = self.impurity.propagator
        return DualMatrices(*(self.matrices(x(n))[:, np.newaxis] for x in (g.green, g.sigma)))

    def dual_green(self, electrons: MatrixPropagator, n: Integers) -> Values:
        sigma = electrons.static + electrons.sigma_of_momenta(n)
        return self.dual_fermions(n).green(electrons.green_of_momenta(n), sigma)

    def first_sigma(self, n: Integers) -> tuple[Reals, Values]:
        """The static and the dynamic part of the best local Σ that it knows."""
        best = self.impurity.corrected or self.impurity.propagator
        return self.matrices(np.array([best.hartree]))[0], self.matrices(best.dynamic(n))

    def next_sigma(
        self, n: Integers, diagrams: Values | float, tadpole: tuple[Reals, Values]
    ) -> tuple[Reals, Values]:
        """The static and the dynamic part of Σ, from the Hartree diagram of Σ̃ and its others."""
        g, basis = self.impurity.propagator, self._components.one_particle
        static, rest = (np.tensordot(x, basis, 1) / g.beta for x in tadpole)
        added = self.dual_fermions(n).added_sigma(diagrams + static + rest[:, np.newaxis])
        dynamic = self.matrices(g.dynamic(n))[:, np.newaxis] + added - static
        dynamic[-1] = dynamic[-2] * (n[-2] + 0.5) / (n[-1] + 0.5)  # round-off hides it at infinity
        return self.matrices(np.array([g.hartree]))[0] + static, dynamic

    def chi(self, r: str, m: Integers) -> Values:
        """Its components."""
        return self._components.of(self._placed(self.impurity.chi(r, m), 4))

    def vertices(self, engine: OrbitalEngine, workers: Workers) -> dict[str, ConeTensor]:
        """f in each channel."""
        cones, components = engine.box, self._components

        def at(points: Points) -> Values:
            return components.of(self._placed(self.impurity.up_down(points), 4))

        def up_down() -> Values:
            self.impurity.prepare(workers)
            points = cones.points().reshape(3, -1)
            count = max(_PARTS, points.shape[1] * components.orbitals**4 // _ENTRIES)
            parts = enumerate(np.array_split(points, count, axis=1))
            found = workers.run({str(i): partial(at, x) for i, x in parts})
            return np.concatenate([*found.values()]).reshape(4, *[cones.nodes] * 3, -1)

        key = cones.nodes, cones.scale, components.basis.tobytes()
        tensor = engine.vertex(self.impurity.remembered(key, up_down), is_pairing=False)
        return {r: in_notation(r, engine.vertex(from_up_down(r, tensor.image))) for r in CHANNELS}

    def tadpole(self, density_vertex: ConeTensor, cones: Cones) -> Tadpole:
        basis, whole = (
            self._components.one_particle,
            self._components.expanded(np.eye(len(self._components))),
        )
        between = np.einsum("iabcd,xab,ycd->ixy", whole, basis, basis, optimize=True)
        return Tadpole(lambda points: np.tensordot(density_vertex(points), between, 1), cones)

    def _placed(self, values: Values, legs: int) -> Values:
        """With the orbitals of the cell, after one axis."""
        size, count = len(self.impurity.interaction), self._free.count
        values = values.reshape(math.prod(values.shape[:1]), *[size] * legs)
        if size == count:
            return values
        whole = np.zeros((len(values), *[count] * legs), values.dtype)
        for site in self._free.sites:
            whole[np.ix_(range(len(values)), *[site] * legs)] = values
        return whole
