"""A fully irreducible vertex that the user brings: as functions, as arrays or in a file."""

import os
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qttparquet import _checks
from qttparquet._channels import CHANNELS, PAIRING
from qttparquet._hdf5 import is_hdf5, open_hdf5
from qttparquet._matsubara import Box
from qttparquet._models import Model
from qttparquet._probes import cube, probes
from qttparquet._types import Integers, Points, Values

LONGEST_AXIS = 256
_PROBES = 2000
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Function:
    channel: str
    function: Callable[..., Any]

    def __call__(self, n: Integers, n2: Integers, m: Integers) -> Values:
        name = f"irreducible[{self.channel!r}]"
        values = np.asarray(self.function(n.copy(), n2.copy(), m.copy()))
        if values.dtype.kind not in "iufc" or values.shape not in ((), n.shape):
            raise TypeError(
                f"{name} must return one number for each point, of shape {n.shape}, "
                f"got dtype {values.dtype} and shape {values.shape}"
            )
        values = np.broadcast_to(values, n.shape)
        if not np.isfinite(values).all():
            i = np.argmin(np.isfinite(values))
            raise ValueError(
                f"{name} returned {values[i]} at (n, n', m) = ({n[i]}, {n2[i]}, {m[i]})"
            )
        return np.asarray(values * 1.0)

    def covers(self, points: Points) -> Any:
        return np.ones(points.shape[1], bool)


@dataclass(frozen=True)
class Table:
    """An array with index 0 at position length // 2 of each axis, and `bare` all around it."""

    array: Values
    bare: float

    def __call__(self, *indices: Integers) -> Values:
        points = np.array(indices)
        inside = self.covers(points)
        return np.where(inside, self.array[tuple((points + self._origin) * inside)], self.bare)

    def covers(self, points: Points) -> Any:
        positions = points + self._origin
        return ((positions >= 0) & (positions < np.array(self.array.shape)[:, np.newaxis])).all(
            axis=0
        )

    def excess(self) -> Values:
        """Over the bare value, on the smallest cube of 2^bits that holds the array."""
        half = 1 << ((max(self.array.shape) + 1) // 2 - 1).bit_length()
        margins = [(half - length // 2, half - (length + 1) // 2) for length in self.array.shape]
        return np.pad(self.array - self.bare, margins)

    def mirror_violation(self) -> float:
        """The largest |Λ(-ν, -ν', -ω) - Λ*| of any entry."""
        excess = np.pad(self.excess(), [(0, 0), (0, 0), (0, 1)])  # so that m and -m both occur
        return float(np.abs(np.flip(excess) - excess.conj()).max())

    @property
    def _origin(self) -> Integers:
        return np.array([[length // 2] for length in self.array.shape])


@dataclass(frozen=True)
class _Crossed:
    """A particle-particle channel, from the particle-hole ones."""

    channel: str
    parts: Mapping[str, "Part"]
    box: Box

    def __call__(self, *indices: Integers) -> Values:
        mapped = self.box.wrap(np.array(PAIRING(*indices)))
        terms = [term for term in CHANNELS[self.channel].crossed if term.arguments == PAIRING]
        return np.asarray(
            sum(term.coefficient * self.parts[term.source](*mapped) for term in terms)
        )

    def covers(self, points: Points) -> Any:
        mapped = np.array(PAIRING(*points))
        return (
            self.box.contains(mapped).all(axis=0)
            & self.parts["d"].covers(mapped)
            & self.parts["m"].covers(mapped)
        )


Part: TypeAlias = Function | Table | _Crossed


class GivenVertex:
    def __init__(self, given: object, model: Model, box: Box) -> None:
        if isinstance(given, str | os.PathLike):
            given = _read_arrays(Path(given), model)
        assert isinstance(given, Mapping)
        for channel in given:
            _checks.choice("channel of the irreducible vertex", channel, CHANNELS)
        if set(given) not in (set(CHANNELS), {"d", "m"}):
            raise ValueError(
                "the irreducible vertex needs the channels 'd' and 'm', and both or neither of "
                f"'s' and 't'; got {', '.join(map(repr, given)) or 'none'}"
            )
        parts = {r: _part(r, given[r], model.U) for r in given}
        self.parts: Mapping[str, Part] = {
            r: parts.get(r) or _Crossed(r, parts, box) for r in CHANNELS
        }
        drawn = box.wrap(probes(np.random.default_rng(0), _PROBES, box.R - 1))
        self.box = box
        self.points = np.hstack([cube(4), drawn])
        self.values = {r: part(*self.points) for r, part in self.parts.items()}
        self.size = max(float(np.abs(values).max()) for values in self._everything())

    @property
    def is_real(self) -> bool:
        return all(
            np.abs(values.imag).max() <= _NEGLIGIBLE * self.size for values in self._everything()
        )

    @property
    def is_mirror_symmetric(self) -> bool:
        """Whether Λ(-ν, -ν', -ω) = Λ*, without which Σ(-ν) need not be Σ(ν)*."""
        mirrored = np.array([[-1], [-1], [0]]) - self.points
        inside = self.box.contains(mirrored).all(axis=0)
        violations = [
            part.mirror_violation()
            if isinstance(part, Table)
            else np.abs(part(*mirrored[:, inside]) - self.values[r][inside].conj()).max()
            for r, part in self.parts.items()
        ]
        return bool(max(violations) <= 1e-9 * self.size)

    def signature(self) -> Values:
        """A few numbers that differ between different vertices."""
        random = np.random.default_rng(0)
        return np.array(
            [random.normal(size=x.size) @ x.ravel() for x in self._everything()], complex
        )

    def _everything(self) -> list[Values]:
        return [
            *self.values.values(),
            *(x.array for x in self.parts.values() if isinstance(x, Table)),
        ]


def _part(channel: str, given: Any, U: float) -> Function | Table:
    if callable(given):
        return Function(channel, given)
    name = f"irreducible[{channel!r}]"
    if np.ndim(given) == 0:
        constant = _checks.numbers(name, given)
        return Function(channel, lambda *_: constant)
    _check_shape(name, np.shape(given))
    return Table(np.array(_checks.numbers(name, given)), CHANNELS[channel].bare * U)


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 3 or shape[0] != shape[1] or shape[0] % 2 or 0 in shape:
        raise ValueError(
            f"{name} must have the axes (n, n', m), the first two of one even length, "
            f"got shape {shape}"
        )
    if max(shape) > LONGEST_AXIS:
        raise ValueError(
            f"{name} has shape {shape}, beyond the limit of {LONGEST_AXIS} on each axis"
        )


def _read_arrays(path: Path, model: Model) -> dict[str, Values]:
    """The arrays are named "d" or "Lambda_d" and so on. A `U` or `beta` beside them is checked."""
    if is_hdf5(path):
        with open_hdf5(path) as file:
            shapes = {key: item.shape for key, item in file.items() if hasattr(item, "shape")}
            return _pick_arrays(path, shapes, lambda key: file[key][()], model)
    try:
        with zipfile.ZipFile(path) as members, np.load(path, allow_pickle=False) as archive:
            shapes = {
                name.removesuffix(".npy"): _npy_shape(members, name) for name in members.namelist()
            }
            return _pick_arrays(path, shapes, archive.__getitem__, model)
    except (zipfile.BadZipFile, EOFError) as error:
        raise ValueError(f"{path} is neither an HDF5 file nor a whole .npz file: {error}") from None


def _npy_shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    """From the header, so that a huge array is refused before it is unpacked."""
    if not name.endswith(".npy"):
        return ()
    with archive.open(name) as member:
        is_first_version = np.lib.format.read_magic(member) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0
            if is_first_version
            else np.lib.format.read_array_header_2_0
        )
        return read(member)[0]


def _pick_arrays(
    path: Path, shapes: Mapping[str, tuple[int, ...]], read: Callable[[str], Values], model: Model
) -> dict[str, Values]:
    for name in ("U", "beta"):
        if shapes.get(name) in ((), (1,)) and not np.isclose(
            read(name), getattr(model, name), 1e-6, 0
        ):
            raise ValueError(
                f"{path} is for {name} = {read(name)}, "
                f"but the model has {name} = {getattr(model, name):g}"
            )
    keys = {r: key for r in CHANNELS for key in (r, f"Lambda_{r}") if key in shapes}
    if not keys:
        raise ValueError(
            f"{path} has no arrays named d, m, s, t or Lambda_d, ...; it has: "
            f"{', '.join(shapes) or 'none'}"
        )
    for key in keys.values():
        _check_shape(f"{path}: {key}", shapes[key])
    return {r: read(key) for r, key in keys.items()}
