"""The one call that turns a measured two-particle function into all vertices."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._analysis.binning import Binned, Notation
from qttparquet._analysis.derivation import Derivation, Extent, grid_of
from qttparquet._analysis.errors.doubts import doubts
from qttparquet._analysis.errors.estimate import estimated
from qttparquet._analysis.errors.noise import Noise
from qttparquet._analysis.inputs import Inputs, open_inputs
from qttparquet._analysis.orbitals.derivation import derived
from qttparquet._analysis.orbitals.measured import OrbitalVertex
from qttparquet._analysis.recognition import recognise
from qttparquet._readers.orbitals.two_particle import read_two_particle
from qttparquet._readers.source import open_source
from qttparquet._readers.two_particle import LAYOUTS
from qttparquet._results.measured import MeasuredVertex, provenance_of
from qttparquet._support import checks
from qttparquet._support.progress import counter, heartbeat
from qttparquet._support.workers import default_threads, start_workers


def read_vertex(
    path: str | os.PathLike[str] | Sequence[ArrayLike] | Mapping[str, ArrayLike],
    format: str | None = None,
    *,
    green: str | os.PathLike[str] | ArrayLike | None = None,
    U: Any = None,
    beta: float | None = None,
    group: str | None = None,
    progress: bool = False,
) -> Any:
    """Derives F, Γ, Φ, Λ, χ and Σ from the two-particle Green's function of an impurity.

    Crossing symmetry decides what a file does not record, such as the sign of ω or G2 against χ.
    The data are symmetrised, and continued by the parquet equations beyond their box and noise.
    Several orbitals, from TRIQS or w2dynamics, give F, χ and Σ.

    Args:
        path: A file of TRIQS, w2dynamics or fdDGAsolver.jl, `g4iw_sym.hdf5`, `vert_chi` or an .npz
            file. Or the two arrays for ↑↑ and ↑↓, with the axes (n, n', m) and index 0 at
            `length // 2`; they may be named "up_up" and "up_dn" in a mapping.
        format: "triqs", "w2dynamics", "g4iw_sym", "vert_chi", "fddga" or "npz"; it is told from the
            content.
        green: The file of G, if it is another: an archive, or a table of ν, Re G and Im G. Or its
            values, at n = 0, 1, ... or with both signs.
        U: For files that lack it, in any form that a model takes. One that has it must agree.
        beta: Likewise.
        group: In an HDF5 file with several G2, the function or the group around it.
        progress: Whether to show on standard error how far it has come.

    Returns:
        A `MeasuredVertex`, or for several orbitals an `OrbitalVertex`, with the accessors of a
        solution and an estimate of its error.

    Raises:
        ValueError: With the cause, if U or G is missing, no reading has crossing symmetry, G is
            of another β or model, a factor β is wrong, the interaction or a magnetic
            field breaks SU(2), or the file is damaged or too large.
        OSError: If a file is missing or may not be read.

    Warns:
        RuntimeWarning: If the error is large, G or U fits badly, G2 has an outlier, the data
            determine only the channels d and m, or Γ is next to a divergence.

    Example:
        >>> import qttparquet as qp
        >>> vertex = qp.read_vertex("examples/g2_triqs.h5", U=2)
        >>> print(f"{vertex.F['m'](0, -1, 0).real:.4f}", vertex.error_estimate < 1e-3)
        -3.3956 True
    """
    if format is not None:
        checks.choice("format", format, LAYOUTS)
    if not (group is None or isinstance(group, str)):
        raise TypeError(f"group must be the name of a group, got {group!r}")
    beta = None if beta is None else checks.positive("beta", beta)
    vertex: MeasuredVertex | OrbitalVertex | None = None
    if isinstance(path, str | os.PathLike):
        with open_source(Path(path), format, group, beta) as source:
            if several := read_two_particle(source):
                with heartbeat("deriving the vertex", progress):
                    vertex, place = derived(source, several, green, U), source.path
    if vertex is None:
        U = None if U is None else checks.number("U", U)
        with open_inputs(path, format, green, U, beta, group) as inputs:
            vertex, place = _derive(inputs, progress), inputs.planes.source.path
    for message in vertex.warnings:
        warnings.warn(f"{place}: {message}", RuntimeWarning, stacklevel=2)
    return vertex


def _derive(inputs: Inputs, progress: bool) -> MeasuredVertex:
    planes, green, U, of_inputs = inputs
    reading, note, green_shift, of_reading = recognise(planes, green)
    largest_m = max(-planes.bosonic[0], planes.bosonic[-1])
    extent = Extent(planes.half, largest_m, reading.notation is Notation.PAIRS)
    box = extent.box()
    bosonic = [m for m in planes.bosonic if abs(m) < (box.core if extent.is_pairs else box.reach)]
    with counter("reading frequency", len(bosonic), progress) as advance:
        counted = (m for m in bosonic if not advance())
        binned = Binned.of(planes, reading, green, grid_of(box), counted)
    if not extent.is_pairs:  # the windows of other planes may be shifted
        half = int(np.abs(binned.grid.n[0][binned.count[0].any(axis=0)] + 0.5).max()) + 1
        extent = extent._replace(half=half)
    noise = Noise.of(binned, green)
    with counter("cycle", None, progress) as advance, start_workers(default_threads()) as workers:
        vertex = estimated(
            Derivation(U, green, green_shift, noise, extent, workers, advance), binned, box
        )

    provenance, size = provenance_of(vertex), len(planes.fermionic)
    is_cropped = len(bosonic) < len(planes.bosonic) or box.core < size
    provenance.description = (
        f"{planes.source.path}: {planes.title}; {size} × {size} × {len(planes.bosonic)} frequencies"
        + f", cropped to {box.core} × {box.core} × {len(bosonic)}" * is_cropped
        + f"; beta = {green.beta:.8g}, U = {U:.8g}; {reading} ({note})"
    )
    misfit = {"green": float(abs(green_shift / green.table[0]))}
    provenance.errors = binned.symmetry_errors() | misfit | provenance.errors
    provenance.warnings = (*of_inputs, *of_reading, *doubts(vertex, binned, noise))
    return vertex
