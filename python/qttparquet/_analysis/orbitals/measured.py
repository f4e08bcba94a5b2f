"""What `read_vertex` returns for several orbitals, which is smooth on cones."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, Self

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA, OF_VERTEX
from qttparquet._domain.box import MAX_R
from qttparquet._domain.cones import Cones
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._engines.cones.orbitals import OrbitalTensor
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.vertices import Vertices
from qttparquet._results import storage
from qttparquet._results.orbitals import OfOrbitals
from qttparquet._results.result import first_values
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Points, Reals, Values

_SAVED = 16
"""Frequencies as plain arrays."""


class SmoothMatrices(Propagator):
    """No Dyson equation links its G and Σ, since the bath is not known."""

    def __init__(
        self,
        interaction: OrbitalInteraction,
        beta: float,
        cones: Cones,
        green: LineTensor,
        sigma: LineTensor | None,
    ) -> None:
        super().__init__(interaction.U, beta, SelfEnergy(cones, True, sigma))
        self.interaction, self.line, rule = interaction, green, falling_off(0, FAR)
        summed = np.tensordot(rule.weights, self.green(rule.nodes).real, 1)
        self._occupation = np.eye(len(summed)) / 2 + 2 / beta * summed
        self.density = 2 * float(self._occupation.trace())

    @property
    def occupation(self) -> Any:
        return self._occupation

    @property
    def hartree(self) -> Reals:
        return self.interaction.hartree_fock(self._occupation)

    def green(self, n: Integers) -> Values:
        return self.line(n[np.newaxis])

    def dynamic(self, n: Integers) -> Values:
        return self.dynamic_sigma.stored()(n[np.newaxis])


@dataclass(eq=False)
class MeasuredOrbitals(Reference):
    propagator: SmoothMatrices
    tensor: OrbitalTensor
    """F↑↓"""
    susceptibilities: Mapping[str, LineTensor]
    window: int
    description: str = ""
    errors: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__init__()
        self.is_real, self.error = False, sum(self.errors.get(x, 0) for x in ("F", "chi", "Sigma"))

    @property
    def interaction(self) -> Reals:
        return self.propagator.interaction.u

    def up_down(self, points: Points) -> Values:
        return self.tensor.components.expanded(self.tensor(points))

    def chi(self, r: str, m: Integers) -> Values:
        return self.tensor.components.expanded(self.susceptibilities[r](m[np.newaxis]))

    def write(self, group: h5py.Group) -> None:
        own, g = group.create_group(storage.MEASURED), self.propagator
        assert isinstance(g.box, Cones)
        hdf5.put(
            own,
            u=self.interaction,
            beta=g.beta,
            nodes=g.box.nodes,
            scale=g.box.scale,
            window=self.window,
        )
        hdf5.put(own, description=self.description, warnings="\n".join(self.warnings))
        hdf5.put(own.create_group("errors"), **self.errors)
        tensors = {"green": g.line, "sigma": g.dynamic_sigma.stored(), "F_up_down": self.tensor}
        for name, tensor in (
            tensors | {f"chi_{r}": x for r, x in self.susceptibilities.items()}
        ).items():
            tensor.write(group.create_group(f"tensors/{name}"))

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        content, tensors = hdf5.get(own := group[storage.MEASURED]), group["tensors"]
        cones, u = Cones(MAX_R, nodes=content["nodes"], scale=content["scale"]), content["u"]
        lines = (LineTensor.read(tensors[x], cones.axes(OF_NU)) for x in ("green", "sigma"))
        return cls(
            SmoothMatrices(
                OrbitalInteraction(float(np.abs(u).max()), u=u), content["beta"], cones, *lines
            ),
            narrowed(
                OrbitalTensor.read(tensors["F_up_down"], cones.axes(OF_VERTEX)), OrbitalTensor
            ),
            {r: LineTensor.read(tensors[f"chi_{r}"], cones.axes(OF_OMEGA)) for r in UP_DOWN},
            content["window"],
            content["description"],
            hdf5.get(own["errors"]),
            tuple(content["warnings"].splitlines()),
        )


class OrbitalVertex(OfOrbitals):
    """F, χ, G and Σ from the measured G2 of several orbitals. `read_vertex` makes it.

    Their axes are those of an `OrbitalSolution`. Where nothing was measured, or noise drowns the
    data, each channel exchanges a single boson. It is a `reference` for DMFT and dual fermions.

    Example:
        >>> import warnings
        >>> import qttparquet as qp
        >>> with warnings.catch_warnings(action="ignore"):  # of this short run's noise
        ...     vertex = qp.read_vertex("examples/two_orbitals_triqs.h5")
        >>> vertex.U[0, 1].round(2).tolist(), round(vertex.density, 1)
        ([[0.0, 0.9], [0.3, 0.0]], 2.0)
    """

    def __init__(self, reference: MeasuredOrbitals) -> None:
        super().__init__(reference.propagator, Vertices(reference.propagator.box, {}, {}), {})
        self._reference = reference

    @property
    def U(self) -> Reals:
        """The interaction u[a, b, c, d]."""
        return self._reference.interaction.copy()

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self._beta

    @property
    def window(self) -> int:
        """The data were taken where each leg has -window ≤ n < window."""
        return self._reference.window

    @property
    def description(self) -> str:
        """What was recognised in the file, and what the data decided."""
        return self._reference.description

    @property
    def errors(self) -> dict[str, float]:
        """Relative errors by name.

        "crossing" is that of the symmetry of the data. "F", "chi" and "Sigma" estimate what box and
        noise leave: each over its largest value, and Σ over U.
        """
        return dict(self._reference.errors)

    @property
    def error_estimate(self) -> float:
        """The larger of the errors of F and of χ."""
        return max(self._reference.errors[x] for x in ("F", "chi"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `read_vertex` warned of. These texts are saved."""
        return self._reference.warnings

    @property
    def double_occupancy(self) -> Any:
        """⟨n↑ n↓⟩ = n² + (1/2β) Σ_ω (χ_d - χ_m) of each orbital."""
        rule = falling_off(0, FAR)
        weights = rule.weights * np.where(rule.nodes, 1, 0.5) / self._beta
        both = self._chi("d", rule.nodes) - self._chi("m", rule.nodes)
        return self.occupation.diagonal() ** 2 + np.einsum("m,maaaa->a", weights, both.real)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 file for `load`.

        Args:
            path: The name of the file. An earlier one is replaced only by a whole new one.

        Raises:
            OSError: If it cannot be written.

        Example:
            >>> import warnings
            >>> import qttparquet as qp
            >>> with warnings.catch_warnings(action="ignore"):  # of this short run's noise
            ...     qp.read_vertex("examples/two_orbitals_triqs.h5").save("vertex.h5")
            >>> qp.load("vertex.h5").beta
            2.0
        """
        with hdf5.create_hdf5(Path(path)) as file:
            storage.mark(file)
            self._reference.write(file)
            hdf5.put(file.create_group("results"), **first_values(self, _SAVED))

    def __repr__(self) -> str:
        return (
            f"<OrbitalVertex of {len(self.U)} orbitals at beta = {self.beta:g}: density "
            f"{self.density:.6g}, error estimate {self.error_estimate:.1e}>"
        )

    def _new_real_axis(self) -> NoReturn:
        raise ValueError(
            "a measured vertex of several orbitals has spectra only as a reference of solve"
        )

    def _is_finished(self) -> bool:
        return True

    def _domain(self) -> tuple[int, str]:
        return self._propagator.box.half, self._propagator.box.name

    def _chi(self, channel: str, m: Integers) -> Values:
        return self._reference.chi(channel, m)

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._reference.full(channel, np.array([n, n2, m]))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._reference.gamma(channel, np.array([n, n2, m]))

    _phi = _lambda = _gamma


def reference_in(vertex: OrbitalVertex) -> MeasuredOrbitals:
    return vertex._reference  # noqa: SLF001
