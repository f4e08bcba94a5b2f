"""G2 of several orbitals with its G, from TRIQS or from the worm of w2dynamics.

Each plane comes with the axes (n, n', a, b, c, d) of the manual: c†_a has ν and c_b has ν + ω, with
the first spin; c_c has ν' and c†_d has ν' + ω, with the second.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from qttparquet._readers.formats import w2dynamics as output
from qttparquet._readers.formats.triqs.catalogue import catalogue
from qttparquet._readers.formats.triqs.hamiltonian import survey
from qttparquet._readers.formats.triqs.stored import (
    FREQUENCIES,
    domain_of,
    has_parts,
)
from qttparquet._readers.names import Kind
from qttparquet._readers.orbitals import triqs, w2dynamics
from qttparquet._readers.orbitals.bath import Matrices
from qttparquet._readers.source import Source
from qttparquet._readers.two_particle import triqs as of_triqs
from qttparquet._readers.two_particle import w2dynamics as of_w2dynamics
from qttparquet._readers.two_particle.green import best_of_triqs
from qttparquet._readers.two_particle.planes import centred
from qttparquet._support.types import Reals, Values

Plane = Callable[[int, slice], Values]
"""From m and the positions of some ν to ↑↑ and ↑↓, each with NaN where nothing was measured."""

_WHOLE_BLOCKS = "it takes one block for each spin, with all orbitals"


class TwoParticle(NamedTuple):
    title: str
    group: str
    orbitals: int
    half: int
    """It has -half ≤ n, n' < half."""
    bosonic: range
    readings: Sequence[Plane]
    """One for each convention that the file leaves open."""
    beta: float | None
    u: Reals | None
    is_over_beta: bool = False


class OneParticle(NamedTuple):
    green: Matrices
    sigma: Matrices | None
    u: Reals | None


def read_two_particle(source: Source) -> TwoParticle | None:
    """None for one orbital."""
    if source.archive is None:
        return None
    if of_w2dynamics.recognises_symmetrised(source):
        return _of_symmetrised(source)
    return (_of_worm if of_w2dynamics.recognises(source) else _of_triqs)(source)


def read_one_particle(source: Source, near: str) -> OneParticle | None:
    """`near` is the group of G2, which picks among several."""
    if source.archive is None:
        raise source.error("the G of several orbitals must come from TRIQS or w2dynamics")
    if not of_w2dynamics.recognises(source):
        if (green := best_of_triqs(source, near, Kind.GREEN)) is None:
            return None
        sigma, structure = best_of_triqs(source, near, Kind.SELF_ENERGY), triqs.structure_of(green)
        if structure is None:
            raise source.error(f"{green.name!r} lacks the blocks of several orbitals that G2 has")
        u = triqs.stated_near(source, green.blocks[0], structure, True).u
        has_sigma = sigma and sigma.mesh == FREQUENCIES and triqs.structure_of(sigma) == structure
        return OneParticle(
            triqs.matrices_of(source, green),
            triqs.matrices_of(source, sigma) if sigma and has_sigma else None,
            u,
        )
    file, config = source.file, output.configuration(source)
    impurity = next(iter(re.findall(r"ineq-\d+", near)), "ineq-001")
    for name in output.iterations(file, ("dmft", "stat", "worm")):
        if f"{name}/{impurity}/giw/value" in file or f"{name}/{impurity}/giw-full/value" in file:
            beta = float(
                config.get("general.beta") or source.require_beta("it has no general.beta")
            )
            group = file[f"{name}/{impurity}"]
            found, of_sigma = (
                w2dynamics.matrices_of(source, group, None, *x, beta)
                for x in (("giw", Kind.GREEN), ("siw", Kind.SELF_ENERGY))
            )
            assert found is not None
            return OneParticle(
                found,
                of_sigma,
                w2dynamics.interaction_in(source, config, w2dynamics.bands_in(group, None)),
            )
    return None


def _of_triqs(source: Source) -> TwoParticle | None:
    """TRIQS has ⟨c†_i c_j c†_k c_l⟩, with the spins AABB or ABBA."""
    functions = [x for x in catalogue(source.file) if of_triqs.statistics(x.blocks[0])]
    if not functions or len(functions := of_triqs.candidates(source)) > 1:
        return None
    (function,), data = functions, functions[0].blocks[0]["data"]
    pairs = [of_triqs.spins_of(x) for x in function.blocks]
    names, target = {x for pair in pairs for x in pair}, data.shape[3 : data.ndim - has_parts(data)]
    if len(names) > 2:
        raise source.error(
            f"{function.name!r} has blocks by orbital, and so no hopping of pairs; {_WHOLE_BLOCKS}"
        )
    if len(function.blocks) == 1 or max(target, default=1) == 1:
        return None
    if (
        any(len(x) != 2 for x in pairs)
        or len({*target}) > 1
        or len({x[0] == x[1] for x in pairs}) < 2
    ):
        raise source.error(f"{function.name!r} lacks ↑↑ or ↑↓; {_WHOLE_BLOCKS}")
    survey(source)
    bosonic, read = of_triqs.planes_of(source, function)

    def plane(m: int, nu: slice) -> Values:
        each = [read(x["data"], m)[nu, nu] for x in function.blocks]
        each = [x @ [1, 1j] if has_parts(data) else x for x in each]
        means = [
            np.mean([x for x, (a, b) in zip(each, pairs, strict=True) if (a != b) == i], axis=0)
            for i in (0, 1)
        ]
        return np.swapaxes(means, -2, -1)

    def with_flipped(m: int, nu: slice) -> Values:
        parallel, flipped = plane(m, nu)
        return np.array([parallel, parallel - flipped])

    structure = triqs.Structure(
        {x: [(triqs.spin_of(x), a) for a in range(target[0])] for x in names}, target[0]
    )
    u = triqs.stated_near(source, function.blocks[0], structure, True).u
    beta = float(domain_of(function.blocks[0], "mesh/MeshComponent0")["beta"][()])
    title = f"TRIQS archive, {function.name}"
    return TwoParticle(
        title, function.name, target[0], data.shape[1] // 2, bosonic, [plane, with_flipped], beta, u
    )


def _of_worm(source: Source) -> TwoParticle | None:
    """Its components are numbered from 1, with a band and a spin for each of ⟨c c† c c†⟩."""
    config = {key.lower(): x for key, x in output.configuration(source).items()}
    name = of_w2dynamics.the_only(
        source, [*of_w2dynamics.measurements(source)], "g4iw or g4iw-worm"
    )
    group = source.file[name]
    bands = {int(x) for key, x in config.items() if re.fullmatch(r"atoms\.\d+\.nd", key)}
    count = bands.pop() if len(bands) == 1 else w2dynamics.bands_in(group.parent, None)
    if "value" in group and group["value"].shape[0] > 1:
        raise source.error(
            f"{name} has only the terms between densities; several orbitals need g4iw-worm"
        )
    if count == 1:
        return None
    components = []
    for key in (x for x in group if x.isdecimal() and f"{x}/value" in group):
        a, s, b, t, c, v, d, w = np.unravel_index(int(key) - 1, (count, 2) * 4)
        if s == t and v == w:
            components.append((int(s != v), (a, b, c, d), group[f"{key}/value"]))
    convention = config.get("qmc.wormphconvention")
    found = _of_components(
        source, name, count, components, lambda data, m, nu: data[nu, nu, m + data.shape[2] // 2]
    )
    return found._replace(
        bosonic=centred(components[0][2].shape[2]),
        readings=found.readings if convention is None else [found.readings[bool(convention)]],
        beta=float(config.get("general.beta", 0)) or found.beta,
        u=w2dynamics.interaction_in(source, config, count),
    )


def _of_symmetrised(source: Source) -> TwoParticle | None:
    """ADGA numbers the bands alone, and has the sum and the difference of ↑↑ and ↑↓."""
    name = of_w2dynamics.the_only(source, of_w2dynamics.symmetrised(source), "dens and magn")
    group = source.file[name]
    if (count := round(max(map(int, group["dens/00000"])) ** 0.25)) == 1:
        return None
    bosonic, components = centred(len(group["dens"])), []
    for key in group["dens/00000"]:
        legs = np.unravel_index(int(key) - 1, (count,) * 4)
        components += [
            (i, legs, (group[f"dens/00000/{key}/value"], key, 1 - 2 * i)) for i in (0, 1)
        ]

    def values(place: tuple[h5py.Dataset, str, int], m: int, nu: slice) -> Values:
        path = f"{m - bosonic.start:05d}/{place[1]}/value"
        return np.asarray(
            (group[f"dens/{path}"][nu, nu] + place[2] * group[f"magn/{path}"][nu, nu]) / 2
        )

    return _of_components(source, name, count, components, values)._replace(bosonic=bosonic)


def _of_components(
    source: Source,
    name: str,
    count: int,
    components: Sequence[tuple[int, Any, Any]],
    values: Callable[[Any, int, slice], Values],
) -> TwoParticle:
    """Each has 0 for ↑↑ or 1 for ↑↓, its bands, and its place. Those that are left out vanish."""
    if {x[0] for x in components} != {0, 1}:
        raise source.error(f"{name} lacks the components ↑↑ or ↑↓")
    first = components[0][2]
    size = len(first[0] if isinstance(first, tuple) else first)

    def as_stored(m: int, nu: slice) -> Values:
        length = len(range(size)[nu])
        total, copies = (
            np.zeros((2, *[count] * 4, length, length), complex),
            np.zeros((2, *[count] * 4, 1, 1)),
        )
        for spins, legs, place in components:
            total[spins][legs] += values(place, m, nu)
            copies[spins][legs] += 1
        return np.asarray(np.moveaxis(total / copies.clip(min=1), (-2, -1), (1, 2)))

    # The first operator has ν + ω in the convention 0, and the second ν - ω in the convention 1.
    readings = [
        lambda m, nu: as_stored(m, nu).swapaxes(3, 4),
        lambda m, nu: as_stored(-m, nu).swapaxes(5, 6),
    ]
    beta = of_w2dynamics.beta_of_axes(source)
    return TwoParticle(
        f"w2dynamics output, {name}", name, count, size // 2, range(1), readings, beta, None, True
    )
