"""G2/β in the output of w2dynamics, and in the file into which ADGA and DGApy symmetrise it."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

import h5py
import numpy as np

from qttparquet._readers.choice import listing
from qttparquet._readers.formats import w2dynamics
from qttparquet._readers.source import SEVERAL_ORBITALS, Source
from qttparquet._readers.two_particle.planes import (
    Copy,
    Planes,
    Spins,
    centred,
    check_size,
    computed,
)
from qttparquet._support.types import Values

_WORM, _ORDINARY = "g4iw-worm", "g4iw"
_CONVENTION = {_WORM: "qmc.wormphconvention", _ORDINARY: "qmc.zphconvention"}
_COMPOUND_INDICES = {Spins.PARALLEL: (1, 16), Spins.OPPOSITE: (4, 13), Spins.FLIPPED: (7, 10)}
_BANDS_AND_SPINS = {
    Spins.PARALLEL: [(0, 0, 0, 0), (0, 1, 0, 1)],
    Spins.OPPOSITE: [(0, 0, 0, 1), (0, 1, 0, 0)],
}
_SLAB = 2**21
"""Values read at once. ω is the last axis, so each reading passes over the whole dataset."""


def recognises(source: Source) -> bool:
    file = source.archive
    return file is not None and (w2dynamics.recognises(source) or ".config" in file)


def read(source: Source) -> Planes:
    config = {key.lower(): value for key, value in w2dynamics.configuration(source).items()}
    name = the_only(source, [*measurements(source)], "g4iw or g4iw-worm")
    group, kind = source.file[name], name.rpartition("/")[2]
    bands = {int(value) for key, value in config.items() if re.fullmatch(r"atoms\.\d+\.nd", key)}
    places: dict[Spins, list[tuple[h5py.Group, tuple[int, ...]]]]
    if kind == _WORM:
        is_one_band = all(int(x) <= 16 for x in group if x.isdecimal()) and min(bands or {1}) == 1
        places = {
            spins: [(group[key], ()) for i in indices if f"{(key := f'{i:05d}')}/value" in group]
            for spins, indices in _COMPOUND_INDICES.items()
        }
    else:
        is_one_band = group["value"].shape[:-3] == (1, 2, 1, 2)
        places = {spins: [(group, at) for at in x] for spins, x in _BANDS_AND_SPINS.items()}
    if not is_one_band:
        raise source.error(f"{name} has {SEVERAL_ORBITALS}")
    shapes = {x["value"].shape[-3:] for found in places.values() for x, _ in found}
    nu, nu_prime, omega = shapes.pop() if len(shapes) == 1 else (0, 1, 0)
    if nu != nu_prime:
        raise source.error(f"{name} needs components with the same axes (ν, ν', ω)")
    check_size(source, nu, omega)
    beta = float(config.get("general.beta", 0)) or beta_of_axes(source)
    convention = config.get(_CONVENTION[kind])
    return Planes(
        source,
        f"w2dynamics output, {name}",
        {spins: computed(source, name, [_copy(*x) for x in at]) for spins, at in places.items()},
        centred(nu),
        centred(omega),
        beta=beta,
        U=w2dynamics.interaction(config),
        is_over_beta=True,
        sign_of_omega=None if convention is None else -1 if int(convention) else 1,
        group=name,
    )


def recognises_symmetrised(source: Source) -> bool:
    return source.archive is not None and bool(symmetrised(source))


def read_symmetrised(source: Source) -> Planes:
    name = the_only(source, symmetrised(source), "dens and magn")
    group = source.file[name]
    positions = sorted(group["dens"])
    if (
        positions != [f"{i:05d}" for i in range(len(positions))]
        or sorted(group["magn"]) != positions
    ):
        raise source.error(f"{name} lacks some bosonic frequencies in dens or magn")
    if [*group["dens/00000"]] != ["00001"]:
        raise source.error(f"{name} has {SEVERAL_ORBITALS}")
    bosonic, beta = centred(len(positions)), beta_of_axes(source)

    def combined(sign: int) -> list[Copy]:
        def values(m: int) -> Values:
            key = f"{m - bosonic.start:05d}/00001/value"
            return np.asarray((group[f"dens/{key}"][()] + sign * group[f"magn/{key}"][()]) / 2)

        return computed(source, name, [Copy(values)])

    return Planes(
        source,
        f"symmetrised w2dynamics output, {name}",
        {Spins.PARALLEL: combined(+1), Spins.OPPOSITE: combined(-1)},
        centred(len(group["dens/00000/00001/value"])),
        bosonic,
        beta=beta,
        is_over_beta=True,
        group=name,
    )


def measurements(source: Source) -> Iterator[str]:
    """Those of the latest iteration that has any, unless the user named another."""
    file = source.file
    wanted = (source.group or "").strip("/").partition("/")[0]
    names = [*w2dynamics.iterations(file, ("worm", "stat", "dmft"))]
    for name in [wanted] if wanted in names else names:
        found = [
            next((x for kind in _CONVENTION if (x := f"{name}/{impurity}/{kind}") in file), None)
            for impurity in file[name]
            if impurity.startswith("ineq-")
        ]
        if any(found):
            yield from filter(None, found)
            return


def symmetrised(source: Source) -> list[str]:
    file = source.file
    return [
        x for x in file if x.startswith("ineq-") and f"{x}/dens" in file and f"{x}/magn" in file
    ]


def the_only(source: Source, names: list[str], content: str) -> str:
    if not names:
        raise source.error(f"the run has no {content}; it may be that of G alone, for green=")
    found = [x for x in names if f"/{(source.group or x).strip('/')}/" in f"/{x}/"]
    if len(found) != 1:
        raise source.error(f"name one G2 with group=: {listing(names)}")
    return found[0]


def beta_of_axes(source: Source) -> float | None:
    for key in (".axes/iwf-g4", ".axes/iw"):
        if key in source.file:
            return float(np.pi / np.abs(source.array(source.file[key])).min())
    return None


def _copy(group: h5py.Group, at: tuple[int, ...]) -> Copy:
    return Copy(
        _planes(group["value"], at), _planes(group["error"], at) if "error" in group else None
    )


def _planes(data: h5py.Dataset, at: tuple[int, ...]) -> Callable[[int], Values]:
    *_, nu, omega = data.shape
    depth = max(1, _SLAB // nu**2)

    @lru_cache(maxsize=1)
    def slab(index: int) -> Values:
        return np.asarray(data[*at, :, :, index * depth : (index + 1) * depth])

    def plane(m: int) -> Values:
        index, position = divmod(m + omega // 2, depth)
        return slab(index)[..., position]

    return plane
