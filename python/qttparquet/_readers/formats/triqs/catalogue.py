"""Which functions of an archive belong together, and which of them give the last bath."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import h5py

from qttparquet._readers import names
from qttparquet._readers.choice import listing
from qttparquet._readers.formats.triqs.stored import (
    FREQUENCIES,
    POLES,
    SPIN,
    TIMES,
    Stored,
    format_of,
    is_gf,
    scalar,
)
from qttparquet._readers.functions.to_bath import refusal
from qttparquet._readers.names import Kind
from qttparquet._readers.source import BathFileError, Source

_ITERATION = re.compile(
    r"(?<![a-z])(?:(?:it|ite|iter|iteration|loop|cycle)s?[-_ /]?|step[-_]?|dmft-|objects/"
    r"|i[-_](?=\d\d))(\d+)(?![.\d])"
)
_COLLECTION = re.compile(r"(?:.*/)?objects/\d+(?=/)")
"""Of TPRF. Its members are iterations if they have the same parameters, and else a sweep."""
_NO_BATH = re.compile(r"(M|chi\d*|nn)(_.*)?")
"""The names of what solvers measure beside G."""
_COUNTED_NAME = re.compile(r"^[ _]*(?:iw|tau)?-(\d+)$")
"""What is left of "G0-3", as the tutorials of TRIQS number their iterations."""
_LAST = re.compile(r"(?<![a-z])(?:last|latest|final)(?:[-_ ]?it(?:er(?:ation)?)?)?(?![a-z])")
_WORD = re.compile(r"-?\d+(?:\.\d+)?|[^\W\d_]+")
_IDLE_WORD = re.compile(r"i?([wnvtf]|wn|nu|omega)?|freq|mats|tau|time|imp|loc|inv|dlr")
"""These say nothing of which impurity a function belongs to."""


class _Place(NamedTuple):
    """What a path says apart from the function. The functions of one impurity share it."""

    words: tuple[str, ...]
    variant: tuple[str, ...]
    """The words beside the function's own name, as in `Delta_old`."""
    iteration: float | None
    """Infinite for one that is called the last."""

    def supersedes(self, other: "_Place") -> bool:
        """As a later iteration does, and a function of the plain name."""
        if self.words != other.words:
            return False
        if (
            self.iteration is not None
            and other.iteration is not None
            and self.iteration > other.iteration
        ):
            return self.variant in ((), other.variant)
        return bool(other.variant) and other._replace(variant=()) == self


class Plan(NamedTuple):
    """What to read of one impurity."""

    functions: list[Stored]
    """The first one names it."""
    greens: Sequence[Stored] = ()
    """The first that was computed checks the level."""


def candidates(source: Source) -> list[Plan]:
    everything = catalogue(source.file)
    inside = everything if source.group is None else _in_group(source, everything, source.group)
    usable = [function for function in inside if function.is_usable]
    is_meant = len(usable) == 1 and (source.group is not None or len(everything) == 1)
    if is_meant and _NO_BATH.fullmatch(usable[0].name.rpartition("/")[2]) and not source.kind:
        raise source.error(f"{usable[0].name!r} is named as a measurement, and not as Δ or G0")
    if is_meant and (usable[0].kind is None or source.kind or usable[0] not in everything):
        return [Plan(usable)]

    by_place: dict[_Place, list[Stored]] = defaultdict(list)
    for function in everything:
        if function.is_usable:
            by_place[place_of(function)].append(function)
    allowed = {function.name for function in usable}
    places = [
        x for x, found in by_place.items() if _direct(found, allowed) or _pair(found, allowed)
    ]
    if not places:
        raise _nothing(source, inside)
    last = [x for x in places if not any(other.supersedes(x) for other in places)]
    return [Plan(_plan(source, by_place[x], allowed), _greens(by_place[x])) for x in last]


def catalogue(file: h5py.File) -> list[Stored]:
    found: list[h5py.Group] = []
    file.visititems(lambda _, item: found.append(item) if is_gf(item) else None)
    blocks: dict[str, list[h5py.Group]] = defaultdict(list)
    for gf in found:
        is_block = format_of(gf.parent).startswith("Block") or "block_names" in gf.parent
        blocks[(gf.parent if is_block else gf).name.strip("/")].append(gf)
    # Spins may also be two functions, such as Delta_up and Delta_dn.
    partners: dict[str, list[str]] = defaultdict(list)
    for name, gfs in blocks.items():
        if len(gfs) == 1 and SPIN.search(name):
            partners[SPIN.sub("", name)].append(name)
    for first, *others in partners.values():
        for other in others:
            blocks[first] += blocks.pop(other)
    by_folder: dict[str, list[str]] = defaultdict(list)
    for folder, _, last in (name.rpartition("/") for name in blocks):
        by_folder[folder].append(last)
    return [
        Stored(name, gfs, _kind(name, by_folder[name.rpartition("/")[0]]))
        for name, gfs in blocks.items()
    ]


def _kind(name: str, siblings: Sequence[str]) -> Kind | None:
    """By its own name; or by that of a group above, unless that also holds named functions."""
    *folders, last = name.split("/")
    others = [x for x in siblings if x != last]
    if last in ("G0", "G_0") and last.replace("0", "1") in others:
        return Kind.GREEN
    if last == "G_0" and others and not any(re.search(r"_\d+$", x) for x in others):
        return Kind.WEISS  # as DFTTools has it
    if kind := names.parse(last).kind:
        return kind
    if any(names.parse(x).kind for x in others):
        return None
    return next(filter(None, (names.parse(x).kind for x in reversed(folders))), None)


def place_of(function: Stored) -> _Place:
    parts = function.name.split("/")
    if parts[-1] == "G_0" and function.kind is Kind.WEISS:
        parts[-1] = "G0"
    own = max((i for i, part in enumerate(parts) if names.parse(part).kind), default=len(parts) - 1)
    rest, iteration = names.parse(parts[own]).rest, None
    if counted := _COUNTED_NAME.match(rest):
        rest, iteration = "", float(counted[1])
    path = "/".join([*parts[:own], rest, *parts[own + 1 :]]).lower()
    if _LAST.search(path):
        path, iteration = _LAST.sub("", path), math.inf
    elif numbered := [*_ITERATION.finditer(path)]:
        last = numbered[-1]
        path, iteration = path[: last.start()] + path[last.end() :], float(last[1])
    words = [word for word in _WORD.findall(path) if not _IDLE_WORD.fullmatch(word)]
    variant = [word for word in words if word.isalpha() and word in _WORD.findall(rest)]
    if member := _COLLECTION.match(function.name):
        group = function.blocks[0].file[member[0]]
        words += [str(scalar(group.get(x))) + "=" for x in ("U", "mu", "beta", "init/beta")]
    return _Place(tuple(x for x in words if x not in variant), tuple(variant), iteration)


def _plan(source: Source, functions: Sequence[Stored], allowed: Collection[str]) -> list[Stored]:
    """Beside Δ, G0 tells the level."""
    if not (options := _direct(functions, allowed)):
        return _pair(functions, allowed)
    first = next(x for x in options if x is options[-1] or not x.is_zero(source))
    weiss = _find(functions, Kind.WEISS, FREQUENCIES) if first.kind is Kind.HYBRIDISATION else []
    return [first, *(x for x in weiss[:1] if not x.is_zero(source))]


def _greens(functions: Sequence[Stored]) -> list[Stored]:
    return [x for mesh in (FREQUENCIES, TIMES) for x in _find(functions, Kind.GREEN, mesh)]


def _direct(functions: Sequence[Stored], allowed: Collection[str]) -> list[Stored]:
    """Those that give a bath alone. Frequencies go before times, which cost a transform."""
    return [
        function
        for mesh in (FREQUENCIES, TIMES)
        for kind in (Kind.HYBRIDISATION, Kind.WEISS)
        for function in _find(functions, kind, mesh)
        if function.name in allowed
    ]


def _pair(functions: Sequence[Stored], allowed: Collection[str]) -> list[Stored]:
    """G and Σ, or nothing."""
    kinds = (Kind.GREEN, Kind.SELF_ENERGY)
    pair = [x for kind in kinds for x in _find(functions, kind, FREQUENCIES)[:1]]
    return pair if len(pair) == 2 and any(x.name in allowed for x in pair) else []


def _find(functions: Sequence[Stored], kind: Kind, mesh: str) -> list[Stored]:
    """Poles give frequencies."""
    meshes = (mesh, POLES) if mesh == FREQUENCIES else (mesh,)
    found = [x for wanted in meshes for x in functions if (x.kind, x.mesh) == (kind, wanted)]
    # Σ belongs to the G of the impurity, and only at convergence to that of the lattice.
    return sorted(found, key=lambda x: bool(re.search("loc|lat", x.name, re.I)))


def _in_group(source: Source, everything: Sequence[Stored], group: str) -> list[Stored]:
    name = group.strip("/")
    if not name:
        return [*everything]
    if is_gf(item := source.file.get(name)):  # it may be one block, or be reached by a link
        owner = next((x for x in everything if item in x.blocks), Stored(name, [item]))
        return [owner if len(owner.blocks) == 1 else replace(owner, name=name, blocks=[item])]
    link = source.file.get(name, getlink=True)
    prefix = link.path.strip("/") if isinstance(link, h5py.SoftLink) else name
    if inside := [x for x in everything if f"{x.name}/".startswith(f"{prefix}/")]:
        return inside
    raise source.error(
        f"the group {group!r} holds no function; the file has: "
        + (listing([x.name for x in everything]) or "none")
    )


def _nothing(source: Source, functions: Sequence[Stored]) -> BathFileError:
    if not functions:
        return source.error("this HDF5 file holds no function of TRIQS, and no w2dynamics run")
    for function in functions:
        if function.kind in (Kind.HYBRIDISATION, Kind.WEISS) and not function.is_bosonic:
            return source.error(
                f"{function.name!r} lies on a mesh {function.mesh or 'of no known kind'}"
                f"{', the real axis' * function.mesh.startswith('Re')}; save it on Matsubara "
                "frequencies or imaginary times"
            )
    usable = [x for x in functions if x.is_usable]
    if unnamed := [x.name for x in usable if x.kind is None and not x.wrong_structure(source)]:
        return source.error(
            "no function is named as Δ, as the Weiss field G0, or as both G and Σ; if one of these "
            f"is Δ or G0, name it with group= and function=: {listing(unnamed)}"
        )
    if usable:
        error = refusal(source, usable[0].kind, usable[0].name)
        if fault := usable[0].wrong_structure(source):
            return source.error(f"{error.cause}. Besides, {fault}")
        return error
    if named := [x for x in functions if x.kind is not None and not x.is_bosonic]:
        return refusal(source, named[0].kind, named[0].name)
    return source.error(
        "each function is bosonic, or not of one Matsubara frequency or imaginary time: "
        f"{listing([x.name for x in functions])}"
    )
