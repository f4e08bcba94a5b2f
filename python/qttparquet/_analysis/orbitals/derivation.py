"""From the planes of a file to the vertex, Σ and χ of several orbitals, with their errors."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from qttparquet._analysis.orbitals.completion import Box, Completion
from qttparquet._analysis.orbitals.measured import MeasuredOrbitals, OrbitalVertex, SmoothMatrices
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R
from qttparquet._domain.components import Components
from qttparquet._domain.cones import Cones, scale_of
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.probes import cube
from qttparquet._engines.cones.orbitals import OrbitalEngine
from qttparquet._engines.cones.propagators import fit_on
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.baths.tail import limit_at_infinity
from qttparquet._models.matrices import checked_U, orbital_interaction
from qttparquet._parquet.channels import CHANNELS, UP_DOWN, from_up_down
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.loops.orbitals import OrbitalLoops
from qttparquet._parquet.symmetries import in_notation
from qttparquet._readers.functions import noise
from qttparquet._readers.orbitals.two_particle import (
    OneParticle,
    Plane,
    TwoParticle,
    read_one_particle,
)
from qttparquet._readers.source import Source, open_source
from qttparquet._support.types import Integers, Values
from qttparquet._support.workers import Workers, default_threads, start_workers

_MOST_ORBITALS, _FEWEST = 5, 4
"""The second is of positive frequencies."""
_ENTRIES, _WIDEST = 2**25, 24
"""Of one spin component, and positive frequencies; a larger box is cropped."""
_NODES = 10
_BROKEN, _DOUBTFUL = 0.1, 0.03
"""Relative: an error of crossing symmetry that is no noise, and one that is warned of."""
_SMALLER, _CAUTION = 0.75, 2
"""The share of the box whose results tell the error, and the factor on their distance."""


def derived(source: Source, data: TwoParticle, green: object, U: object) -> OrbitalVertex:
    if data.orbitals > _MOST_ORBITALS or data.half < _FEWEST or 0 not in data.bosonic:
        raise source.error(
            f"G2 may have up to {_MOST_ORBITALS} orbitals, and needs ω = 0 and {2 * _FEWEST} "
            f"fermionic frequencies; it has {data.orbitals} and {2 * data.half}"
        )
    given = _one_particle(source, data, green)
    beta, interaction = given.green.first.beta, _interaction(source, data, given, U)
    if not all(
        x is None or math.isclose(x, beta, rel_tol=SAME_NUMBER) for x in (data.beta, source.beta)
    ):
        raise source.error(
            f"G belongs to another β: it has {beta:g}, and G2 {data.beta or source.beta:g}"
        )
    table = given.green.averaged(source)
    cones = Cones(MAX_R, nodes=_NODES, scale=scale_of(beta, interaction.U, np.abs(table).max()))
    engine = OrbitalEngine(
        cones,
        Components.invariant(
            data.orbitals, (tuple(range(data.orbitals)),), [np.eye(data.orbitals)]
        ),
    )
    g = SmoothMatrices(
        interaction, beta, cones, _line(engine, partial(_continued, table, beta)), None
    )
    boxes = [
        _amputated(source, data, x, partial(_continued, table, beta), beta) for x in data.readings
    ]
    # A wrong reading leaves disconnected parts in F, which may well have crossing symmetry.
    box = min(boxes, key=lambda x: np.abs(x.images(cube(2))[0][1]).mean())
    if (crossing := _crossing_error(box)) > _BROKEN:
        raise source.error(
            f"G2 misses the crossing symmetry of SU(2) by {crossing:.0%}. Its interaction may have "
            "only densities; G may be another's; or the solver left out the terms that flip spins, "
            "as cthyb does where Δ is diagonal"
        )
    sigma = given.sigma.spins.mean(axis=0) if given.sigma else None
    if sigma is None and len(box.values[0]) < 2 * _FEWEST - 1:
        raise source.error("the file has no Σ, and G2 too few bosonic frequencies to give it")
    with start_workers(default_threads()) as workers:
        complete = partial(
            Completion, box, interaction=interaction, green=g.green, beta=beta, workers=workers
        )
        half = (whole := complete(box.half)).quietest_half()
        both = whole if half == box.half else complete(half), complete(int(_SMALLER * half))
        found, other = (_on_cones(x, engine, g, sigma, half, workers) for x in both)
    errors = {"crossing": crossing} | _errors(found, other, crossing)
    worst = max(errors["F"], errors["chi"])
    doubts = [f"the noise and the box of G2 leave an error of about {worst:.0%}"] * (
        worst > _DOUBTFUL
    )
    description = (
        f"{source.path}: {data.title}; {data.orbitals} orbitals, {2 * data.half} × "
        f"{2 * data.half} × {len(data.bosonic)} frequencies, of which ±{half} are used; "
        f"beta = {beta:.8g}"
    )
    return OrbitalVertex(
        replace(found, description=description, errors=errors, warnings=tuple(doubts))
    )


def _one_particle(source: Source, data: TwoParticle, green: object) -> OneParticle:
    if not (green is None or isinstance(green, str | os.PathLike)):
        raise source.error("for several orbitals, green= must name a file of TRIQS or w2dynamics")
    with open_source(Path(green or source.path), beta=source.beta or data.beta) as other:
        found = read_one_particle(other, data.group)
    if found is None:
        raise source.error(
            "G2 comes without G; give it with green=, as the file of the one-particle run"
        )
    if (count := found.green.spins.shape[-1]) != data.orbitals:
        raise source.error(f"G has {count} orbitals, and G2 {data.orbitals}")
    return found


def _interaction(
    source: Source, data: TwoParticle, given: OneParticle, U: object
) -> OrbitalInteraction:
    known = [
        orbital_interaction(checked_U(x), data.orbitals)
        for x in (U, data.u, given.u)
        if x is not None
    ]
    if not known:
        raise source.error(
            "no file tells the interaction; give it with U=, as a Kanamori or an array"
        )
    if any(
        x.u.shape != (data.orbitals,) * 4 or np.abs(x.u - known[0].u).max() > SAME_NUMBER * x.U
        for x in known
    ):
        raise source.error("the interaction differs between U=, G2 and G")
    return known[0]


def _continued(table: Values, beta: float, n: Integers) -> Values:
    """Beyond the table, 1/G = iν - constant - weight/iν."""
    nu, one = fermionic(np.arange(len(table)), beta), np.eye(table.shape[-1])
    rest = (np.multiply.outer(1j * nu, one) - np.linalg.inv(table)).reshape(len(nu), -1).T
    constant, weight = (
        np.reshape([limit_at_infinity(nu, x)[0] for x in part], one.shape)
        for part in (rest.real, -nu * rest.imag)
    )
    upper = np.where(n < 0, -1 - n, n)
    z = 1j * fermionic(upper, beta).reshape(-1, 1, 1)
    values = np.linalg.inv(z * one - constant - weight / z)
    values[upper < len(table)] = table[upper[upper < len(table)]]
    return np.where(n.reshape(-1, 1, 1) < 0, values.conj(), values)


def _line(engine: OrbitalEngine, function: Callable[[Integers], Values]) -> LineTensor:
    """A fit on the coarse axis, in which noise averages out."""
    cones, fit = engine.box, fit_on(engine.box.axis, engine.box.scale)
    return LineTensor(cones.axes(OF_NU), cones.axis, cones.scale + 0.5, fit(function(fit.n)))


def _amputated(
    source: Source,
    data: TwoParticle,
    plane: Plane,
    green: Callable[[Integers], Values],
    beta: float,
) -> Box:
    half = min(data.half, _WIDEST, int((_ENTRIES / data.orbitals**4 / 16) ** (1 / 3)))
    planes, n = [m for m in data.bosonic if abs(m) < 2 * half], np.arange(-half, half)
    values, first = [], green(n)
    for m in planes:
        G2, second = (
            plane(m, slice(data.half - half, data.half + half)) * beta**data.is_over_beta,
            green(n + m),
        )
        if np.isinf(G2).any():
            raise source.error(f"G2 has values that are not finite at the bosonic index {m}")
        G2 -= (m == 0) * beta * np.einsum("nab,kcd->nkabcd", first, first)
        G2[0, n + half, n + half] += beta * np.einsum("nac,nbd->nabcd", first, second)
        left, right = np.linalg.inv(first), np.linalg.inv(second)
        values.append(
            -np.einsum(
                "nae,nbf,kcg,kdh,snkefgh->snkabcd", left, right, left, right, G2, optimize=True
            )
        )
    return Box(np.stack(values, axis=1), planes[0])


def _crossing_error(box: Box) -> float:
    """F↑↑ = F↑↓ less its crossed image, at the lowest frequencies and over the largest F there."""
    n, n2, m = points = cube(2)
    (at, own), (crossed_at, crossed) = (
        box.images(np.array(x))[0] for x in (points, (n, n + m, n2 - n))
    )
    _, first, second = np.intersect1d(at, crossed_at, return_indices=True)
    missed = own[0, first] - own[1, first] + crossed[1, second].swapaxes(2, 3)
    is_lowest = (np.abs(np.array([n, n2, n + m, n2 + m]) + 0.5) < 1).all(axis=0)[at[first]]
    return float(np.abs(missed[is_lowest]).max() / (np.abs(own[:, first][:, is_lowest]).max() or 1))


def _on_cones(
    completion: Completion,
    engine: OrbitalEngine,
    g: SmoothMatrices,
    sigma: Values | None,
    half: int,
    workers: Workers,
) -> MeasuredOrbitals:
    cones, components, nodes = engine.box, engine.components, engine.box.fine_axis.nodes
    each = enumerate(cones.points(cones.far).reshape(3, 4, -1).swapaxes(0, 1))
    parts = workers.run({str(i): partial(completion, x) for i, x in each})
    tensor = engine.vertex(
        components.of(np.array([*parts.values()])).reshape(4, *[_NODES] * 3, -1), False
    )
    full = {r: in_notation(r, engine.vertex(from_up_down(r, tensor.image))) for r in CHANNELS}
    no_phi = {r: engine.vertex(np.zeros(()), x.is_pairing) for r, x in CHANNELS.items()}
    fitted = np.tensordot(
        (g.green(nodes).T * (nodes + 0.5 + cones.scale)).T,
        components.one_particle,
        ((1, 2), (1, 2)),
    )
    local = Equations(OrbitalLoops(engine, g, fitted, g.interaction), full, no_phi)
    found = workers.run(
        {r: partial(local.susceptibility, r, local.loops.bubble()) for r in UP_DOWN}
    )
    line = narrowed(local.schwinger_dyson(), LineTensor)
    line, missed = (line, 0.0) if sigma is None else _blended(engine, line, sigma - g.hartree)
    chi = {r: narrowed(x, LineTensor) for r, (x, _) in found.items()}
    propagator = SmoothMatrices(g.interaction, g.beta, cones, g.line, line)
    return MeasuredOrbitals(propagator, tensor, chi, half, errors={"Sigma": missed / (g.U or 1)})


def _blended(engine: OrbitalEngine, line: LineTensor, table: Values) -> tuple[LineTensor, float]:
    """The file's Σ until its noise hides how it differs from the line; and what its fit misses."""
    excess = table - line(np.arange(len(table))[np.newaxis])
    scatter = np.max([noise.scatter(x) for x in table.reshape(len(table), -1).T], axis=0)
    known = int(np.argmin(np.append(np.abs(excess).max(axis=(1, 2)) > 3 * scatter, False)))
    last = max(known - 1, 0)

    def corrected(n: Integers) -> Values:
        own, fall = excess[n.clip(max=last)].T, (last + 0.5) / (n.clip(min=last) + 0.5)
        return np.asarray(line(n[np.newaxis]) + (own.real * fall**2 + 1j * own.imag * fall).T)

    found = _line(engine, corrected) if known else line
    return found, float(np.abs(found(np.arange(last + 1)[np.newaxis]) - table[: last + 1]).max())


def _errors(found: MeasuredOrbitals, other: MeasuredOrbitals, crossing: float) -> dict[str, float]:
    n, points = np.arange(_FEWEST), cube(2)
    (F, chi, sigma), theirs = (
        (x.up_down(points), np.array([x.chi(r, n) for r in UP_DOWN]), x.propagator.sigma(n**3))
        for x in (found, other)
    )
    units = np.abs(F).max() or 1, np.abs(chi).max(), found.propagator.U or 1
    rows = zip(("F", "chi", "Sigma"), (F, chi, sigma), theirs, units, strict=True)
    return {
        name: float(_CAUTION * (np.abs(x - y).max() / unit + found.errors.get(name, 0)) + crossing)
        for name, x, y, unit in rows
    }
