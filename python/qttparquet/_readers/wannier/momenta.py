"""H(k) on a mesh, as w2dynamics reads it: a header, then each kx ky kz and its rows of Re Im."""

import math

import numpy as np

from qttparquet._domain.space.cell import (
    metric_of_steps,
    neighbourhood,
    shortest_basis,
    squared_lengths,
)
from qttparquet._readers.functions.noise import last_digit
from qttparquet._readers.lines import Lines
from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._support.types import Integers, Reals, Values

_PERIODS = (1, 2, 2 * math.pi)
"""Of a momentum in fractions of the reciprocal vectors, in units of π, and in radians."""
_SAME_MOMENTUM = 2e-4
"""In periods. Files have four digits or more, and no axis has 5000 momenta."""
_SAME_ENERGY = 1e-5
"""Of the largest."""
_ROUND_OFF = 1e-14
"""Of the largest energy, in a Fourier transform."""
_EQUALLY_FAR = 1e-3
"""Relative, of the squared lengths of two replicas."""


def is_hk(file: BandFile) -> bool:
    if (header := _header(file)) is None:
        return False
    rows, _, orbitals = header
    widths = [len(x.values) for x in file.head[rows : rows + 2]]
    return widths == [3, 2 * orbitals] or widths == [3 + 2 * orbitals**2] * 2


def read_hk(file: BandFile) -> Terms:
    header = _header(file)
    assert header is not None
    rows, count, orbitals = header
    file.require_few_orbitals(orbitals, file.head[rows - 1].number)
    lines, first = Lines(file.text), file.head[rows].number - 1
    if lines.is_broken[first:].any():
        broken = lines[first + int(lines.is_broken[first:].argmax())]
        raise file.error(broken.fault, broken.number)
    if len(numbers := lines.numbers_from(first)) != (width := 3 + 2 * orbitals**2) * count:
        fault = "is truncated" if len(numbers) < width * count else "is longer than its header says"
        raise file.error(f"the file {fault}: it has {len(numbers) // width} of {count} momenta")
    table = numbers.reshape(count, width)
    real, matrices = table[:, 3::2], table[:, 3:].reshape(count, orbitals, orbitals, 2) @ [1, 1j]
    # An odd mesh over two periods would pass for one over one, so periods that hold it come first.
    extent = np.ptp(table[:, :3], axis=0).max() - _SAME_MOMENTUM
    for period in sorted(_PERIODS, key=lambda x: x < extent):
        k = table[:, :3] / period
        if (energies := _on_mesh(k - k[0], matrices)) is not None:
            digit = last_digit(real[real != 0]).min(initial=np.inf)
            return _transformed(energies, k[0], max(digit, _ROUND_OFF * np.abs(energies).max()))
    raise file.error(
        "the momenta are no even mesh over the whole zone, in fractions of the reciprocal vectors "
        "or in radians; a path, an irreducible wedge or Cartesian momenta do not give the hoppings"
    )


def _header(file: BandFile) -> tuple[int, int, int] | None:
    """Its lines, and the numbers of momenta and of orbitals. Older ones count those by the atom."""
    rows = [x.values for x in file.head]
    if not rows or any(x % 1 for x in rows[0]):
        return None
    if file.text.lstrip().startswith("VERSION") and len(rows[0]) == 2:
        count, atoms = map(int, rows[0])
        return 1 + atoms, count, int(sum(sum(x[:2]) for x in rows[1 : 1 + atoms]))
    if len(rows[0]) == 4:
        count, atoms, correlated, others = map(int, rows[0])
        return 1, count, atoms * (correlated + others)
    return (1, int(rows[0][0]), int(rows[0][1])) if len(rows[0]) == 3 else None


def _on_mesh(k: Reals, energies: Values) -> Values | None:
    """With an axis for each direction. Both edges of the zone may be listed, if they agree."""
    gaps = np.diff(np.sort(k % 1, axis=0), axis=0, append=1)
    shape = (gaps > _SAME_MOMENTUM).sum(axis=0).clip(min=1)
    if shape.prod() > len(k) or np.abs(k - (k * shape).round() / shape).max() > _SAME_MOMENTUM:
        return None
    mesh = np.full((*shape, *energies.shape[1:]), np.nan, complex)
    at = ((k * shape).round().astype(np.int64) % shape).T
    mesh[*at] = energies
    is_periodic = np.abs(mesh[*at] - energies).max() <= _SAME_ENERGY * np.abs(energies).max()
    return mesh if is_periodic and not np.isnan(mesh).any() else None


def _transformed(energies: Values, origin: Reals, digit: float) -> Terms:
    """The mesh gives each t_R only up to its periods. The nearest replicas share it."""
    shape, size = np.array(energies.shape[:3]), energies.shape[-1]
    cells, orbitals = np.split(np.indices(energies.shape).reshape(energies.ndim, -1).T, [3], axis=1)
    sites = (cells + shape // 2) % shape - shape // 2
    sums = Terms(
        size, sites, orbitals, np.fft.fftn(energies, axes=range(3)).ravel() / shape.prod(), digit
    )
    kept = sums.is_signal if energies.any() else [0]
    sites, orbitals, values = sites[kept], orbitals[kept], sums.values[kept]
    steps, which = _nearest_replicas(
        sites, shape, metric_of_steps(sites * np.abs(values)[:, np.newaxis])
    )
    # A mesh holds Γ or lies half a step beside it, which its printed digits blur.
    usual = (2 * shape * origin).round() / (2 * shape)
    origin = np.where(np.abs(origin - usual) < _SAME_MOMENTUM, usual, origin)
    values = (values / np.bincount(which))[which] * np.exp(-2j * np.pi * steps @ origin)
    return Terms(size, steps, orbitals[which], values, digit, mesh=shape, has_edge=True)


def _nearest_replicas(sites: Integers, shape: Integers, metric: Reals) -> tuple[Integers, Integers]:
    """With the site that each stands for."""
    if not len(periods := np.diag(shape)[shape > 1]):
        return sites, np.arange(len(sites))
    periods = shortest_basis(periods, metric)
    sites = sites - (sites @ np.linalg.pinv(periods)).round().astype(np.int64) @ periods
    replicas = sites[:, np.newaxis] + neighbourhood(len(periods)) @ periods
    lengths = squared_lengths(replicas, metric)
    is_nearest = lengths <= (1 + _EQUALLY_FAR) * lengths.min(axis=1, keepdims=True)
    return replicas[is_nearest], np.nonzero(is_nearest)[0]
