"""The HDF5 layout of solutions and checkpoints. docs/files.md describes it."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet._convergence.control import Restart
from qttparquet._convergence.mixing import MIXINGS
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_OMEGA, OF_VERTEX, Variables
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.model import interaction_of
from qttparquet._parquet.bond_vertices import BondVertices
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.state import Peaks
from qttparquet._parquet.vertices import Vertices, vertices_on
from qttparquet._results.record import BATH, Causality, Cycle, Record, Susceptibilities
from qttparquet._results.request import Branch, Request
from qttparquet._results.system import System
from qttparquet._support.hdf5 import (
    DamagedError,
    create_hdf5,
    get,
    is_hdf5,
    kind_of,
    open_hdf5,
    put,
    text,
)
from qttparquet._support.types import Entries

FORMAT_VERSION = 4
MEASURED, DIAGONALIZED = "measured", "diagonalized"
"""The groups by which the files of such impurities are known."""
_PACKAGE_VERSION = version("qttparquet")
_HISTORY = ("residual", "error_estimate", "threshold", "seconds")


class Stored(NamedTuple):
    record: Record
    chi_in_box: Susceptibilities
    results: Entries
    """Numbers and plain arrays, for readers without this package. A checkpoint has none."""


def write(path: Path, stored: Stored) -> None:
    with create_hdf5(path) as file:
        mark(file)
        _write_stored(file, stored)


def _write_stored(file: h5py.Group, stored: Stored) -> None:
    record, request = stored.record, stored.record.request
    sigma = record.propagator.dynamic_sigma
    write_system(file.create_group("model"), request.system)
    _write_settings(file.create_group("settings"), request)
    put(
        file.create_group("state"),
        converged=record.converged,
        is_complex=sigma.is_complex,
        symmetrise=sigma.symmetrise,
        **dataclasses.asdict(record.restart),
    )
    _write_history(file.create_group("history"), record.history)
    if not request.system.is_for_dmft_alone:
        write_tensors(file, record.propagator, record.vertices, stored.chi_in_box)
    if record.peaks:
        put(file["tensors/sigma"], **record.peaks._asdict())
    if record.bonds:
        record.bonds.write(file["tensors/sigma/bonds"])
    if request.reference:
        request.reference.write(file.create_group("reference"))
    if causality := record.causality:
        group = file.create_group("causality")
        put(group, is_asked=request.causal, shift=causality.shift, share=causality.share)
        if causality.propagator:
            causality.propagator.dynamic_sigma.write(group.create_group("sigma"))
    if stored.results:
        put(file.create_group("results"), **stored.results)
        return
    if request.branch:
        doubts, sensitivity = request.branch
        put(file.create_group("branch"), doubts="\n".join(doubts), sensitivity=sensitivity)
    if record.guide:
        _write_stored(file.create_group("guide"), Stored(record.guide, {}, {}))


def mark(file: h5py.File) -> None:
    put(file, format="qttparquet", format_version=FORMAT_VERSION, package_version=_PACKAGE_VERSION)


def write_tensors(
    file: h5py.Group, propagator: Propagator, vertices: Vertices, chi: Susceptibilities
) -> None:
    propagator.dynamic_sigma.write(file.create_group("tensors/sigma"))
    families = {"Phi": vertices.reducible, "Lambda": vertices.irreducible, "chi": chi}
    for name, tensors in families.items():
        for r, tensor in tensors.items():
            tensor.write(file.create_group(f"tensors/{name}_{r}"))


def is_ours(path: Path) -> bool:
    """Whether it is a solution, a checkpoint or a measured vertex."""
    if not is_hdf5(path):
        return False
    with open_hdf5(path) as file:
        return _has_our_mark(file)


def _has_our_mark(file: h5py.File) -> bool:
    return text(file.attrs.get("format", "")) == "qttparquet"


@contextmanager
def open_ours(path: Path) -> Iterator[h5py.File]:
    with open_hdf5(path) as file:
        if not _has_our_mark(file):
            raise ValueError(f"{path} is an HDF5 file, but no solution or checkpoint of qttparquet")
        if (found := file.attrs["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"{path} has the newer format version {found}, from qttparquet "
                f"{text(file.attrs.get('package_version', '?'))}; "
                f"this one reads up to {FORMAT_VERSION}, so upgrade it"
            )
        try:
            yield file
        except (TypeError, ValueError, IndexError) as error:
            raise DamagedError(f"{path} is damaged: {error}") from None


def is_measured(path: Path) -> bool:
    if not is_ours(path):
        return False
    with open_ours(path) as file:
        return MEASURED in file


def is_impurity(file: h5py.Group) -> bool:
    return MEASURED in file or DIAGONALIZED in file


def read(
    path: Path, systems: Iterable[type[System]], read_reference: Callable[[h5py.Group], Reference]
) -> Stored:
    with open_ours(path) as file:
        if not is_impurity(file):
            request = _read_request(file["settings"], read_system(file["model"], systems))
            reference = read_reference(file["reference"]) if "reference" in file else None
            return _read_stored(file, dataclasses.replace(request, reference=reference))
        kind = "measured vertex" if MEASURED in file else "diagonalised impurity"
    raise ValueError(f"{path} is a {kind}, and no solution or checkpoint")


def _read_stored(file: h5py.Group, request: Request) -> Stored:
    system, box, state = request.system, request.settings.box, get(file["state"])
    kind = system.tensor_type(request.settings.engine)

    def tensor(name: str, variables: Variables) -> StoredTensor:
        return kind.read(file[f"tensors/{name}"], system.axes(box, variables))

    def propagator(group: h5py.Group) -> Propagator:
        sigma, static = system.read_sigma(group["sigma"], box, kind), group["sigma"]
        filling = tuple(static["filling"][()].tolist()) if "filling" in static else None
        density = (
            float(static.attrs["hartree_density"]) if "hartree_density" in static.attrs else None
        )
        matrix = static["static"][()] if "static" in static else None
        flags = state["is_complex"], sigma, state["symmetrise"]
        return system.propagator(SelfEnergy(box, *flags, density, filling, matrix))

    causality, guide = None, None
    if group := file.get("causality"):
        entries = get(group)
        request = dataclasses.replace(request, causal=entries.pop("is_asked"))
        causality = Causality(**entries, propagator=propagator(group) if "sigma" in group else None)
    if group := file.get("branch"):
        entries = get(group)
        branch = Branch(tuple(entries["doubts"].splitlines()), entries["sensitivity"])
        request = dataclasses.replace(request, branch=branch)
    if group := file.get("guide"):
        guide = _read_stored(group, _read_request(group["settings"], system)).record
    history = _read_history(get(file["history"]))
    restart = Restart(state["threshold"], state["rate"], state["safe_weight"])
    if request.reference and system.is_for_dmft_alone:
        local, vertices = request.reference.propagator, Vertices(box, {}, {})
        record = Record(request, local, vertices, history, restart, state["converged"])
        return Stored(record, {}, get(file["results"]))
    phi, irreducible = (
        {r: tensor(f"{name}_{r}", OF_VERTEX) for r in CHANNELS} for name in ("Phi", "Lambda")
    )
    electrons, group = propagator(file["tensors"]), file["tensors/sigma"]
    peaks, bonds, sigma = None, None, electrons.dynamic_sigma.tensor
    if Peaks._fields[0] in group:
        peaks = Peaks(*(group[name][()] for name in Peaks._fields))
    if isinstance(sigma, SigmaOnSites) and sigma.fock:
        bonds = BondVertices.read(group["bonds"], sigma.fock.bonds)
    vertices, converged = vertices_on(box, phi, irreducible), state["converged"]
    record = Record(
        request, electrons, vertices, history, restart, converged, causality, guide, peaks, bonds
    )
    if "results" not in file:
        return Stored(record, {}, {})
    return Stored(record, {r: tensor(f"chi_{r}", OF_OMEGA) for r in "dm"}, get(file["results"]))


def write_system(group: h5py.Group, system: System) -> None:
    model, kind = system.model, kind_of(system.model, system.models)
    put(group, kind=kind, U=interaction_of(model).U, beta=model.beta)
    put(group, level=model.level, density=model.density)
    system.write(group)


def read_system(group: h5py.Group, systems: Iterable[type[System]]) -> System:
    arguments = get(group)
    kind = arguments.pop("kind")
    for system in systems:
        if kind in system.models:
            return system(system.models[kind](**arguments | dict(system.read(group))))
    raise ValueError(f"its model is of the unknown kind {kind!r}")


def _write_settings(group: h5py.Group, request: Request) -> None:
    settings, kind = dataclasses.asdict(request.settings), kind_of(request.settings.mixing, MIXINGS)
    put(group.create_group("mixing"), kind=kind, **settings.pop("mixing"))
    put(group, **settings, irreducible=request.irreducible, signature=request.signature)
    put(group, bath_error=request.bath_error or None, size_error=request.size_error)


def _read_request(group: h5py.Group, system: System) -> Request:
    options, mixing = get(group), get(group["mixing"])
    irreducible, signature = options.pop("irreducible"), options.pop("signature")
    options.setdefault("max_bond", None)
    errors = {x: options.pop(x) for x in ("bath_error", "size_error") if x in options}
    settings = Settings(**options, mixing=MIXINGS[mixing.pop("kind")](**mixing))
    return Request(system, settings, irreducible, signature, **errors)


def _write_history(group: h5py.Group, history: tuple[Cycle, ...]) -> None:
    # A run that turned from grids to trains has zeros for the ranks of its first cycles.
    channels = CHANNELS if any(cycle.ranks.keys() & CHANNELS for cycle in history) else ()
    if any(BATH in cycle.ranks for cycle in history):
        put(group, bath_sites=np.array([cycle.ranks[BATH] for cycle in history]))
    put(
        group,
        **{name: np.array([getattr(cycle, name) for cycle in history]) for name in _HISTORY},
        ranks=np.array([[cycle.ranks.get(r, 0) for r in channels] for cycle in history], np.int64),
    )


def _read_history(columns: Entries) -> tuple[Cycle, ...]:
    return tuple(
        Cycle(
            iteration=i + 1,
            ranks={r: rank for r, rank in zip(CHANNELS, ranks.tolist(), strict=False) if rank}
            | ({BATH: int(columns["bath_sites"][i])} if "bath_sites" in columns else {}),
            **{name: float(columns[name][i]) for name in _HISTORY},
        )
        for i, ranks in enumerate(columns["ranks"])
    )
