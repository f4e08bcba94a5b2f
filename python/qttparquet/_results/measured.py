"""What `read_vertex` returns, and its layout in a file."""

import os
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA, OF_VERTEX, Variables
from qttparquet._domain.box import AsymptoticBox
from qttparquet._engines import tensor_type
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.given_vertex import GivenChannel
from qttparquet._models.measured_green import MeasuredGreen, MeasuredPropagator
from qttparquet._models.model import Model
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.vertices import Vertices
from qttparquet._results import storage
from qttparquet._results.real_axis.axis import RealAxis
from qttparquet._results.record import Susceptibilities
from qttparquet._results.result import (
    SAVED_FREQUENCIES,
    Result,
    first_values,
    propagator_of,
    trusted_frequencies,
    vertices_of,
)
from qttparquet._support.checks import BadIndexError
from qttparquet._support.hdf5 import create_hdf5, get, put
from qttparquet._support.types import Integers, Values

_REAL = 1e-9
"""Of G, a real part below this is round-off, and particles and holes are alike."""
_UNDETERMINED = (
    "the data determine only the channels d and m at their own ω, and not {}; measure more "
    "bosonic frequencies, in a box that reaches beyond ν = U"
)


@dataclass
class Provenance:
    """What is known of the data behind a measured vertex."""

    description: str
    window: int
    largest_m: int
    is_complete: bool
    """Whether the function could be continued to all frequencies."""
    errors: dict[str, float]
    warnings: tuple[str, ...]


class MeasuredVertex(Result):
    """F, Γ, Φ, Λ, χ, G and Σ from a measured two-particle function. `read_vertex` makes it.

    It has the accessors of a `Solution`. **Where nothing was measured, or noise drowns the data, a
    value is the asymptotic one**: that of the parquet equations with a bare Λ there. If the data
    are too few for that, all but the channels d and m at the measured ω raise a `ValueError`.

    Example:
        >>> import qttparquet as qp
        >>> vertex = qp.read_vertex("examples/g2_triqs.h5", U=2)
        >>> print(f"{vertex.chi['m'](0):.3f} {vertex.double_occupancy:.3f}")
        0.922 0.093
    """

    _propagator: MeasuredPropagator

    def __init__(
        self,
        propagator: MeasuredPropagator,
        vertices: Vertices,
        chi_in_box: Susceptibilities,
        provenance: Provenance,
    ) -> None:
        super().__init__(propagator, vertices, chi_in_box)
        self._provenance = provenance

    @property
    def U(self) -> float:
        """The interaction."""
        return self._U

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self._beta

    @property
    def window(self) -> int:
        """`errors` hold for -window ≤ n, n2 < window, and half the measured range of m."""
        return self._provenance.window

    @property
    def description(self) -> str:
        """What was recognised in the file, and what the data decided."""
        return self._provenance.description

    @property
    def errors(self) -> dict[str, float]:
        """Relative errors by name.

        "crossing" and "time reversal" are those of the symmetries of the data, and "green" is how
        far G lies from that in G2. "Gamma", "chi", "Lambda" and "Sigma" estimate what box and
        noise leave within `window`: each over its largest value, or for a vertex and Σ over abs(U)
        if that is more. The last two are missing where Λ and Σ are withheld.
        """
        return dict(self._provenance.errors)

    @property
    def error_estimate(self) -> float:
        """The larger of the errors of Γ_d,m and of χ, each relative to its largest value."""
        return max(self._provenance.errors[name] for name in ("Gamma", "chi"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `read_vertex` warned of. These texts are saved."""
        return self._provenance.warnings

    @property
    def double_occupancy(self) -> float:
        """⟨n↑ n↓⟩ after Galitskii and Migdal, with the Σ of the Schwinger-Dyson equation."""
        self._require_complete("the double occupancy")
        return super().double_occupancy

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 file for `load` and for `irreducible=`.

        Args:
            path: The name of the file. An earlier one is replaced only by a whole new one.

        Raises:
            OSError: If it cannot be written.

        Example:
            >>> import qttparquet as qp
            >>> qp.read_vertex("examples/g2_triqs.h5", U=2).save("vertex.h5")
            >>> qp.load("vertex.h5").beta
            4.0
        """
        with create_hdf5(Path(path)) as file:
            storage.mark(file)
            write_measured(file, self)
            if self._provenance.is_complete:
                count = min(SAVED_FREQUENCIES, self._vertices.box.half)
                put(file.create_group("results"), **first_values(self, count))

    def __repr__(self) -> str:
        return (
            f"<MeasuredVertex at U = {self.U:g}, beta = {self.beta:g}: density "
            f"{self.density:.6g}, error estimate {self.error_estimate:.1e}>"
        )

    def _new_real_axis(self) -> RealAxis:
        """G has only the noise of the data, and Σ and χ the error of the box too."""
        errors = self._provenance.errors
        error, trusted = max(errors["chi"], errors.get("Sigma", 0)), trusted_frequencies(self)
        return RealAxis(self._propagator, self._sigma, self._chi, error, trusted, errors["green"])

    def _domain(self) -> tuple[int, str]:
        return self._vertices.box.half, "the long axis"

    def _require_complete(self, what: str) -> None:
        if not self._provenance.is_complete:
            raise ValueError(_UNDETERMINED.format(what))

    def _require_known(self, channel: str, m: Integers) -> None:
        if self._provenance.is_complete:
            return
        if channel not in "dm":
            self._require_complete(f"the channel {channel}")
        if (beyond := np.abs(m) > self._provenance.largest_m).any():
            raise BadIndexError(_UNDETERMINED.format(f"m = {m[beyond][0]}"))

    def _sigma(self, n: Integers) -> Values:
        self._require_complete("Σ")
        return super()._sigma(n)

    def _chi(self, channel: str, m: Integers) -> Values:
        self._require_known(channel, m)
        return super()._chi(channel, m)

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_known(channel, m)
        return super()._full(channel, n, n2, m)

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_known(channel, m)
        return super()._gamma(channel, n, n2, m)

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_known(channel, m)
        return super()._phi(channel, n, n2, m)

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        self._require_complete("Λ")
        return super()._lambda(channel, n, n2, m)


def provenance_of(vertex: MeasuredVertex) -> Provenance:
    return vertex._provenance  # noqa: SLF001


def is_complete(result: Result) -> bool:
    """Whether it has Σ, Λ, all channels and all ω, as any solution does."""
    return not isinstance(result, MeasuredVertex) or provenance_of(result).is_complete


def known_omega(result: Result) -> int:
    """How many m from 0 on it has."""
    if isinstance(result, MeasuredVertex) and not is_complete(result):
        return provenance_of(result).largest_m + 1
    return vertices_of(result).box.half


def has_symmetric_green(vertex: MeasuredVertex) -> bool:
    lowest = vertex.green(0)
    return bool(abs(lowest.real) < _REAL * abs(lowest))


def irreducible_for(vertex: MeasuredVertex, model: Model) -> dict[str, GivenChannel]:
    """The measured Λ, as functions of any indices."""
    for name in ("U", "beta"):
        ours, theirs = getattr(vertex, name), getattr(model, name)
        if not np.isclose(ours, theirs, SAME_NUMBER, 0):
            raise ValueError(f"the vertex is for {name} = {ours:g}, but the model has {theirs:g}")
    vertex.Lambda["d"](0, 0, 0)  # raises if the data do not determine it
    is_real = has_symmetric_green(vertex)

    def function(tensor: StoredTensor) -> GivenChannel:
        return lambda *indices: tensor.scaled_values(1, 0, not is_real, *indices)

    return {r: function(tensor) for r, tensor in vertices_of(vertex).irreducible.items()}


def write_measured(file: h5py.Group, vertex: MeasuredVertex) -> None:
    propagator, vertices, provenance = (
        propagator_of(vertex),
        vertices_of(vertex),
        provenance_of(vertex),
    )
    box = vertices.box
    assert isinstance(box, AsymptoticBox)
    assert isinstance(propagator, MeasuredPropagator)
    group = file.create_group(storage.MEASURED)
    put(group, U=vertex.U, beta=vertex.beta, core=box.core, reach=box.reach)
    put(group, green=propagator.measured.table)
    put(group, **vars(provenance) | {"errors": None, "warnings": "\n".join(provenance.warnings)})
    put(group.create_group("errors"), **provenance.errors)
    storage.write_tensors(file, propagator, vertices, vertex._chi_in_box)  # noqa: SLF001


def read_measured(file: h5py.Group) -> MeasuredVertex:
    content = get(file[storage.MEASURED])
    box = AsymptoticBox.of(content.pop("core"), None, content.pop("reach"))

    def tensor(name: str, variables: Variables) -> StoredTensor:
        return tensor_type("asymptotic").read(file[f"tensors/{name}"], box.axes(variables))

    green = MeasuredGreen(content.pop("beta"), content.pop("green"))
    sigma = SelfEnergy(box, True, tensor("sigma", OF_NU))
    propagator = MeasuredPropagator(content.pop("U"), green, sigma)
    phi, irreducible = (
        {r: tensor(f"{name}_{r}", OF_VERTEX) for r in CHANNELS} for name in ("Phi", "Lambda")
    )
    content["warnings"] = tuple(content["warnings"].splitlines())
    provenance = Provenance(**content, errors=get(file[f"{storage.MEASURED}/errors"]))
    chi = {r: tensor(f"chi_{r}", OF_OMEGA) for r in "dm"}
    return MeasuredVertex(propagator, Vertices(box, phi, irreducible), chi, provenance)
