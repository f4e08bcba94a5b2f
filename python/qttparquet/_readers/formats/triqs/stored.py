"""One function of an archive: a `Gf`, or a `BlockGf` of several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import h5py
import numpy as np

from qttparquet._readers.functions import poles
from qttparquet._readers.functions.fourier import transform
from qttparquet._readers.functions.matrices import diagonal
from qttparquet._readers.functions.series import Series
from qttparquet._readers.functions.to_bath import Function
from qttparquet._readers.names import Kind
from qttparquet._readers.source import POLARISED, SEVERAL_ORBITALS, Source
from qttparquet._support.hdf5 import text
from qttparquet._support.types import Values

FREQUENCIES, TIMES, POLES = "ImFreq", "ImTime", "DLR"
SPIN = re.compile(r"(?<![a-z])(up|down|dn|dw|do)(?![a-z])", re.I)

_HALF_BINS, _WITHOUT_LAST = 0, 2
"""The values of `kind` in the time meshes of TRIQS 1.x."""


def format_of(item: h5py.HLObject) -> str:
    return text(item.attrs.get("Format", item.attrs.get("TRIQS_HDF5_data_scheme", "")))


def is_gf(item: object) -> bool:
    return (
        isinstance(item, h5py.Group)
        and isinstance(item.get("data"), h5py.Dataset)
        and isinstance(item.get("mesh"), h5py.Group)
    )


def complex_array(source: Source, dataset: h5py.Dataset) -> Values:
    values = source.array(dataset)
    return values @ np.array([1, 1j]) if has_parts(dataset) else values


def scalar(item: h5py.HLObject | None) -> float | None:
    if isinstance(item, h5py.Group) and [*item] == ["0"]:  # a list with one for each impurity
        item = item["0"]
    if isinstance(item, h5py.Dataset) and item.size == 1 and item.dtype.kind in "iuf":
        value = float(np.ravel(item[()])[0])
        return value if np.isfinite(value) else None
    return None


def has_parts(dataset: h5py.Dataset) -> bool:
    return "__complex__" in dataset.attrs and dataset.shape[-1:] == (2,)


@dataclass(frozen=True)
class Stored:
    name: str
    blocks: Sequence[h5py.Group]
    kind: Kind | None = None

    @property
    def mesh(self) -> str:
        """Such as "ImFreq". The three meshes of the DLR are all `POLES`."""
        return POLES if self._tag.startswith(POLES) else self._tag

    @property
    def _tag(self) -> str:
        """TRIQS 1.x tags the function, and not its mesh."""
        tag = format_of(self.blocks[0]["mesh"]) or format_of(self.blocks[0])
        return re.sub(r"^(Mesh|Gf)|_(s|tv\d)$", "", tag)

    @property
    def is_bosonic(self) -> bool:
        domain = domain_of(self.blocks[0])
        return "statistic" in domain and text(domain["statistic"][()])[:1] != "F"

    @property
    def is_usable(self) -> bool:
        return self.mesh in (FREQUENCIES, TIMES, POLES) and not self.is_bosonic

    @property
    def notes(self) -> tuple[str, ...]:
        return ("its two indices taken as spins",) if self.shapes == [(2, 2)] else ()

    def is_zero(self, source: Source) -> bool:
        """A solver holds zeros where nothing was computed."""
        return not any(source.array(block["data"]).any() for block in self.blocks)

    def read(self, source: Source) -> Function:
        if fault := self.wrong_structure(source):
            raise source.error(fault)
        is_matrix = self.shapes == [(2, 2)]
        elements = []
        for block, shape in zip(self.blocks, self.shapes, strict=True):
            matrix = complex_array(source, block["data"]).reshape(-1, *shape)
            elements += diagonal(source, self.name, matrix, has_spin_indices=False)
        betas = {float(domain_of(block)["beta"][()]) for block in self.blocks}
        if len(betas) > 1 or len(elements[0]) != len(elements[-1]):
            raise source.error(f"the blocks of {self.name!r} have different meshes")
        spins = self.series(source, betas.pop(), elements)
        polarised = f"in {self.name!r}, {POLARISED}"
        if is_matrix:
            polarised += (
                "; or its indices are several orbitals, a cluster or those of superconductivity"
            )
        elif not all(SPIN.search(last_part(block)) for block in self.blocks):
            polarised += f"; or its blocks are {SEVERAL_ORBITALS}"
        return Function(self.kind, spins, self.name, self._tag.endswith(TIMES), polarised)

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        datasets = [block["data"] for block in self.blocks]
        return [x.shape[1 : x.ndim - has_parts(x)] or (1, 1) for x in datasets]

    def wrong_structure(self, source: Source) -> str | None:
        """Why its blocks are not the spins of one orbital."""
        shapes, names = self.shapes, [last_part(block) for block in self.blocks]
        spins = [match[0].lower() == "up" for name in names if (match := SPIN.search(name))]
        is_one_spin_twice = len(spins) == 2 and spins[0] == spins[1]
        if shapes in ([(1, 1)], [(1, 1), (1, 1)]) and not is_one_spin_twice:
            return None
        if shapes == [(2, 2)] and not spins:
            zeros = f"{self.name!r} is a 2 × 2 matrix of zeros, for spins or several orbitals"
            return zeros if self.is_zero(source) else None
        sizes = [
            f"{name} ({' × '.join(map(str, x))})" for name, x in zip(names, shapes, strict=True)
        ]
        pairing = "superconductivity, or " if re.search("nambu", " ".join(names), re.I) else ""
        return (
            f"{self.name!r} has the blocks {', '.join(sizes[:8])}{', …' * (len(sizes) > 8)}: "
            f"{pairing}{SEVERAL_ORBITALS}"
        )

    def series(self, source: Source, beta: float, spins: Sequence[Values]) -> list[Series]:
        mesh, count = self.blocks[0]["mesh"], len(spins[0])
        if self.mesh == POLES:
            return self._of_poles(source, beta, spins)
        if self.mesh == TIMES:
            kind = mesh["kind"][()] if "kind" in mesh else None
            tau = np.linspace(0, beta, count, endpoint=kind not in (_HALF_BINS, _WITHOUT_LAST))
            return transform(source, beta, tau + (kind == _HALF_BINS) * beta / count / 2, spins)
        flags = [mesh[key][()] for key in ("positive_freq_only", "start_at_0") if key in mesh]
        # Early versions have no flag.
        is_one_sided = (
            any(flags) if flags else not np.allclose(spins[0][::-1].conj(), spins[0], 1e-3, 0)
        )
        return [
            (Series.of if is_one_sided else Series.of_both_signs)(source, beta, x) for x in spins
        ]

    def _of_poles(self, source: Source, beta: float, spins: Sequence[Values]) -> list[Series]:
        """cppdlr counts in units of β, and keeps a time near β as τ - β."""
        mesh = self.blocks[0]["mesh"]
        omega = source.array(mesh["dlr_freq"]) / beta
        if self._tag.endswith(FREQUENCIES):
            kernel = poles.kernel_of_frequencies(beta, omega, source.array(mesh["dlr_if/if"]))
        else:
            t = source.array(mesh["dlr_it/it"])[:, np.newaxis]
            both = (poles.kernel_of_times(beta, x, beta * np.abs(t)) for x in (-omega, omega))
            kernel = np.where(np.signbit(t), *both)
        if self._tag == POLES:  # through the file's own matrix, whatever its sign convention
            spins = [source.array(mesh["dlr_it/cf2it"]) @ x for x in spins]
        epsilon = float(mesh["eps"][()])
        return [poles.tabulated(source, beta, omega, kernel, x, epsilon) for x in spins]


def domain_of(block: h5py.Group, mesh: str = "mesh") -> h5py.Group:
    return block[mesh].get("domain", block[mesh])  # TRIQS 3.2 dropped that group


def last_part(item: h5py.HLObject) -> str:
    return str(item.name).rpartition("/")[2]
