"""G2 in an archive of TRIQS: a `Gf` with the axes (ω, ν, ν') or (ν₁, ν₂, ν₃), or several."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import h5py
import numpy as np

from qttparquet._readers.choice import listing, readable
from qttparquet._readers.formats.triqs.catalogue import catalogue
from qttparquet._readers.formats.triqs.hamiltonian import interaction_near
from qttparquet._readers.formats.triqs.stored import SPIN, Stored, domain_of, has_parts, last_part
from qttparquet._readers.source import SEVERAL_ORBITALS, Source
from qttparquet._readers.two_particle.planes import (
    Copy,
    Planes,
    Spins,
    centred,
    check_size,
    computed,
)
from qttparquet._support.hdf5 import text
from qttparquet._support.types import Values

_MESHES = [f"mesh/MeshComponent{i}" for i in range(3)]
_VARIANTS = [re.compile(x, re.I) for x in ("conn", r"(?<![a-z])pp(?![a-z])", "abba", "nfft")]
_OF_A_MATRIX = {
    Spins.PARALLEL: [(0, 0, 0, 0), (1, 1, 1, 1)],
    Spins.OPPOSITE: [(0, 0, 1, 1), (1, 1, 0, 0)],
    Spins.FLIPPED: [(0, 1, 1, 0), (1, 0, 0, 1)],
}

_Reader = Callable[[h5py.Dataset, int], Values]


def recognises(source: Source) -> bool:
    return source.archive is not None


def read(source: Source) -> Planes:
    functions = candidates(source)
    found, choice = readable({x.name: partial(_read, source, x) for x in functions})
    if len(functions) > 1:
        raise source.error(f"there are several G2; {choice}")
    return found[functions[0].name]


def planes_of(source: Source, function: Stored) -> tuple[range, _Reader]:
    """Its bosonic indices, and the way from a block to the plane of one."""
    first = function.blocks[0]
    omega, nu, nu_prime = first["data"].shape[:3]
    is_fermionic = statistics(first) == "FFF"
    shapes = {x["data"].shape for x in function.blocks}
    if nu != nu_prime or nu % 2 or len(shapes) > 1 or (is_fermionic and omega != nu):
        raise source.error(f"{function.name!r} needs one even number of ν and ν' in all blocks")
    check_size(source, nu, omega)
    flag = first[_MESHES[0]].get("positive_freq_only")
    bosonic = range(omega) if flag is not None and flag[()] else centred(omega)
    if is_fermionic:  # further out, less than a quarter of a plane is measured
        bosonic = centred(nu + 1)
    return bosonic, _of_three_legs if is_fermionic else partial(_of_one_omega, bosonic.start)


def _read(source: Source, function: Stored) -> Planes:
    first, (bosonic, plane) = function.blocks[0], planes_of(source, function)
    nu, is_fermionic = first["data"].shape[1], plane is _of_three_legs
    components: dict[Spins, list[Copy]] = {spins: [] for spins in Spins}
    for spins, copy in _copies(source, function, plane):
        components[spins] += computed(source, repr(function.name), [copy], is_cube=is_fermionic)
    return Planes(
        source,
        f"TRIQS archive, {function.name}",
        components,
        centred(nu),
        bosonic,
        beta=float(domain_of(first, _MESHES[0])["beta"][()]),
        U=interaction_near(source, first),
        group=function.name,
    )


def candidates(source: Source) -> list[Stored]:
    """Of the same function in several notations, the plainest is taken."""
    found = [x for x in catalogue(source.file) if statistics(x.blocks[0]) in ("BFF", "FFF")]
    if not found:
        raise source.error("the archive has no function of three Matsubara frequencies")
    names = [x.name for x in found]
    if source.group is not None:
        wanted = f"{source.group.strip('/')}/".lstrip("/")
        if not (found := [x for x in found if f"{x.name}/".startswith(wanted)]):
            raise source.error(f"{source.group!r} holds no G2; those here are: {listing(names)}")
    found = [x for x in found if any(_middle(block).any() for block in x.blocks)] or found[:1]
    found = [x for x in found if re.search("g_?[24]", x.name, re.I)] or found
    for variant in _VARIANTS:
        found = [x for x in found if not variant.search(x.name)] or found
    return [x for x in found if statistics(x.blocks[0]) == "BFF"] or found


def _middle(block: h5py.Group) -> Values:
    data = block["data"]
    return np.asarray(data[len(data) // 2, data.shape[1] // 2])


def statistics(block: h5py.Group) -> str:
    """Such as "BFF"; empty unless it has three meshes of Matsubara frequencies."""
    if "mesh/MeshComponent3" in block or any(mesh not in block for mesh in _MESHES):
        return ""
    if any(re.search("Legendre|Time", str(dict(block[mesh].attrs))) for mesh in _MESHES):
        return ""
    domains = [domain_of(block, mesh) for mesh in _MESHES]
    return "".join(text(x["statistic"][()])[:1] for x in domains if "statistic" in x)


def _copies(source: Source, function: Stored, plane: _Reader) -> Iterator[tuple[Spins, Copy]]:
    data = function.blocks[0]["data"]
    target = data.shape[3 : data.ndim - has_parts(data)]
    if target == (2,) * 4 and len(function.blocks) == 1:
        for spins, elements in _OF_A_MATRIX.items():
            yield from ((spins, x) for x in _elements(data, plane, elements))
        return
    pairs = [spins_of(block) for block in function.blocks]
    names = {name for pair in pairs for name in pair}
    spins_named = {x[0].lower() == "up" for name in names for x in SPIN.finditer(name)}
    if set(target) - {1} or len(names) > 2 or (len(names) == 2 and len(spins_named) == 1):
        raise source.error(f"{function.name!r} has {SEVERAL_ORBITALS}")
    if len(pairs) == 1:
        raise source.error(f"{function.name!r} has only one block, but it takes both ↑↑ and ↑↓")
    if not all(len(pair) == 2 for pair in pairs):
        blocks = listing([last_part(block) for block in function.blocks])
        raise source.error(f"the names of the blocks {blocks} do not tell two spins each")
    for block, (left, right) in zip(function.blocks, pairs, strict=True):
        (copy,) = _elements(block["data"], plane, [(0,) * len(target)])
        yield Spins.PARALLEL if left == right else Spins.OPPOSITE, copy


def spins_of(block: h5py.Group) -> Sequence[str]:
    name, listed = last_part(block), block.parent.get("block_names1")
    if listed is not None:
        items = [x[()] for x in listed.values()] if isinstance(listed, h5py.Group) else listed[()]
        names = [text(item) for item in items]
        if found := [(a, b) for a in names for b in names if name == f"{a}_{b}"]:
            return found[0]
    return ["up" if x.lower() == "up" else "down" for x in re.findall("up|down|dn|do", name, re.I)]


def _of_one_omega(first_m: int, data: h5py.Dataset, m: int) -> Values:
    return np.asarray(data[m - first_m])


def _of_three_legs(data: h5py.Dataset, m: int) -> Values:
    """The legs of the ph notation are ν, ν + ω and ν' + ω. NaN where one is beyond the cube."""
    size = len(data)
    values = np.full(data.shape[1:], np.nan, np.result_type(data.dtype, float))
    inside = range(max(0, -m), min(size, size - m))
    for n in inside:
        values[n, inside.start : inside.stop] = data[n, n + m, inside.start + m : inside.stop + m]
    return values


def _elements(data: h5py.Dataset, read: _Reader, elements: Sequence[tuple[int, ...]]) -> list[Copy]:
    @lru_cache(maxsize=1)
    def plane(m: int) -> Values:
        values = read(data, m)
        return values @ np.array([1, 1j]) if has_parts(data) else values

    return [Copy(lambda m, at=at: plane(m)[:, :, *at]) for at in elements]  # type: ignore[misc]
