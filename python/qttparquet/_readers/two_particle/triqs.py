"""G2 in an archive of TRIQS: a `Gf` with the axes (ω, ν, ν'), or a `Block2Gf` of several."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import h5py
import numpy as np

from qttparquet._readers.choice import listing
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
_VARIANTS = [re.compile(x, re.I) for x in (r"(?<![a-z])pp(?![a-z])", "abba", "nfft")]
_OF_A_MATRIX = {
    Spins.PARALLEL: [(0, 0, 0, 0), (1, 1, 1, 1)],
    Spins.OPPOSITE: [(0, 0, 1, 1), (1, 1, 0, 0)],
    Spins.FLIPPED: [(0, 1, 1, 0), (1, 0, 0, 1)],
}


def recognises(source: Source) -> bool:
    return source.archive is not None


def read(source: Source) -> Planes:
    function = _the_only(source)
    first = function.blocks[0]
    omega, nu, nu_prime = first["data"].shape[:3]
    if (
        nu != nu_prime
        or nu % 2
        or {x["data"].shape for x in function.blocks} != {first["data"].shape}
    ):
        raise source.error(f"{function.name!r} needs one even number of ν and ν' in all blocks")
    check_size(source, nu, omega)
    flag = first[_MESHES[0]].get("positive_freq_only")
    bosonic = range(omega) if flag is not None and flag[()] else centred(omega)
    components: dict[Spins, list[Copy]] = {spins: [] for spins in Spins}
    for spins, copy in _copies(source, function, bosonic.start):
        components[spins] += computed(source, repr(function.name), [copy])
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


def _the_only(source: Source) -> Stored:
    """Of the same function in several notations, the plainest is taken."""
    everything = catalogue(source.file)
    found = [x for x in everything if _statistics(x.blocks[0]) == "BFF"]
    if not found:
        notations = {_statistics(x.blocks[0]) for x in everything}
        hint = "; one of three fermionic frequencies is not read" if "FFF" in notations else ""
        raise source.error(f"the archive has no function of (ω, ν, ν') on Matsubara meshes{hint}")
    names = [x.name for x in found]
    if source.group is not None:
        wanted = f"{source.group.strip('/')}/".lstrip("/")
        if not (found := [x for x in found if f"{x.name}/".startswith(wanted)]):
            raise source.error(f"{source.group!r} holds no G2; those here are: {listing(names)}")
    found = [x for x in found if any(_middle(block).any() for block in x.blocks)] or found[:1]
    for variant in _VARIANTS:
        found = [x for x in found if not variant.search(x.name)] or found
    found = [x for x in found if re.search("g_?[24]", x.name, re.I)] or found
    if len(found) > 1:
        raise source.error(f"there are several G2; name one with group=: {listing(names)}")
    return found[0]


def _middle(block: h5py.Group) -> Values:
    data = block["data"]
    return np.asarray(data[len(data) // 2, data.shape[1] // 2])


def _statistics(block: h5py.Group) -> str:
    """Such as "BFF"; empty unless it has three meshes of Matsubara frequencies."""
    if "mesh/MeshComponent3" in block or any(mesh not in block for mesh in _MESHES):
        return ""
    if any(re.search("Legendre|Time", str(dict(block[mesh].attrs))) for mesh in _MESHES):
        return ""
    domains = [domain_of(block, mesh) for mesh in _MESHES]
    return "".join(text(x["statistic"][()])[:1] for x in domains if "statistic" in x)


def _copies(source: Source, function: Stored, first_m: int) -> Iterator[tuple[Spins, Copy]]:
    data = function.blocks[0]["data"]
    target = data.shape[3 : data.ndim - has_parts(data)]
    if target == (2,) * 4 and len(function.blocks) == 1:
        for spins, elements in _OF_A_MATRIX.items():
            yield from ((spins, x) for x in _elements(data, first_m, elements))
        return
    pairs = [_spins_of(block) for block in function.blocks]
    names = {name for pair in pairs for name in pair}
    spins_named = {x[0].lower() == "up" for name in names for x in SPIN.finditer(name)}
    if set(target) - {1} or len(names) > 2 or (len(names) == 2 and len(spins_named) == 1):
        raise source.error(f"{function.name!r} has {SEVERAL_ORBITALS}")
    if not all(len(pair) == 2 for pair in pairs):
        blocks = listing([last_part(block) for block in function.blocks])
        raise source.error(f"the names of the blocks {blocks} do not tell two spins each")
    for block, (left, right) in zip(function.blocks, pairs, strict=True):
        (copy,) = _elements(block["data"], first_m, [(0,) * len(target)])
        yield Spins.PARALLEL if left == right else Spins.OPPOSITE, copy


def _spins_of(block: h5py.Group) -> Sequence[str]:
    name, listed = last_part(block), block.parent.get("block_names1")
    if listed is not None:
        items = [x[()] for x in listed.values()] if isinstance(listed, h5py.Group) else listed[()]
        names = [text(item) for item in items]
        if found := [(a, b) for a in names for b in names if name == f"{a}_{b}"]:
            return found[0]
    return ["up" if x.lower() == "up" else "down" for x in re.findall("up|down|dn|do", name, re.I)]


def _elements(data: h5py.Dataset, first_m: int, elements: Sequence[tuple[int, ...]]) -> list[Copy]:
    @lru_cache(maxsize=1)
    def plane(m: int) -> Values:
        values = np.asarray(data[m - first_m])
        return values @ np.array([1, 1j]) if has_parts(data) else values

    return [Copy(lambda m, at=at: plane(m)[:, :, *at]) for at in elements]  # type: ignore[misc]
