"""The susceptibility of an operator Σ_k f(k + q/2) c†c, or of such a pair."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qttparquet._domain.space.bonds import Bonds
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.results.harmonics import basis, symmetries
from qttparquet._problems.lattice.results.response import Response, groups
from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals, Values

_EXTENDED = "extended s"


class FormFactor(NamedTuple):
    """f(k) = Σ weights exp(ik steps)"""

    steps: Integers
    weights: Reals


def kept_bonds(response: Response) -> Bonds:
    whole = response.whole
    return response.bonds.bonds if response.bonds else Bonds(whole, ((0,) * len(whole.shape),))


def named_form_factors(response: Response) -> dict[str, FormFactor]:
    """The shortest of each symmetry among the bonds that are kept."""
    mesh, bonds = response.whole, kept_bonds(response)
    lengths, found = np.linalg.norm(mesh.sites.points.T @ response.cell.vectors, axis=1), {}
    is_kept = bonds.index(mesh.sites.points.T) >= 0
    for symmetry in symmetries(mesh, response.cell):
        orbits, shares = basis(mesh, symmetry)
        order = [i for i in np.argsort(lengths[orbits], kind="stable") if is_kept[orbits[i]]]
        names = [symmetry.name, *[_EXTENDED] * (symmetry.name == "s")]
        for name, i in zip(names, order, strict=False):
            found[name] = FormFactor(mesh.matrices @ mesh.sites.points[:, orbits[i]], shares[i])
    return found


def parity_of(form_factor: FormFactor) -> int:
    """Under k ↦ -k; zero if it has none."""
    steps, weights = form_factor
    same, opposite = ((steps[:, np.newaxis] == x * steps).all(axis=2) @ weights for x in (1, -1))
    return next((x for x in (1, -1) if np.allclose(same, x * opposite, atol=1e-9)), 0)


def checked_form_factor(response: Response, r: str, given: object) -> FormFactor:
    bonds = kept_bonds(response)
    if r not in response.theory.channels:
        raise ValueError(f"{response.theory.title} has no channel {r!r}")
    if isinstance(given, Mapping):
        found = _from_weights(given, bonds)
    elif isinstance(given, str) and given in (named := named_form_factors(response)):
        found = named[given]
    else:
        raise ValueError(
            f"the form factor {given!r} is not within the shells of this solution, which has "
            f"{', '.join(map(repr, named_form_factors(response)))}; solve with more shells"
        )
    if not (parity := parity_of(found)) or CHANNELS[r].parity == -parity:
        needed = {0: "even or odd", 1: "even", -1: "odd"}[CHANNELS[r].parity]
        raise ValueError(f"the channel {r!r} needs a form factor that is {needed}, got {given!r}")
    return found


def susceptibility(
    response: Response, r: str, form_factor: FormFactor, m: Integers, q: Integers
) -> Values:
    """`q` has a row for each axis."""
    whole, bonds, (steps, weights) = response.whole, kept_bonds(response), form_factor
    values = np.zeros(len(m), complex)
    for plane in groups(np.abs(m)):
        screened = response.plane(r, abs(int(m[plane[0]]))).exchange.between_pairs
        own = q[:, plane]
        centred = weights * np.exp(1j * np.pi * (own.T / whole.shape) @ steps.T)
        left, right = (bonds.turned(own)[:, bonds.index(x * steps)] for x in (1, -1))
        orbit = whole.momenta.of(*own).reshape(-1, 1, 1)
        between = screened[orbit, left[..., np.newaxis], right[:, np.newaxis]]
        values[plane] = np.einsum("qa,qab,qb->q", centred, between, centred.conj())
    if not CHANNELS[r].is_pairing:
        return -values.real
    return np.where(m > 0, values.conj(), values) / CHANNELS[r].bubble  # the pair has -ω


def _from_weights(given: Mapping[object, object], bonds: Bonds) -> FormFactor:
    steps = [x if isinstance(x, tuple) else (x,) for x in given]
    if not steps or any(len(x) != len(bonds.mesh.shape) for x in steps):
        raise ValueError(f"a form factor needs bonds of {len(bonds.mesh.shape)} integers: {given}")
    array = np.array([[checks.integer("a bond", x, -(2**20), 2**20) for x in b] for b in steps])
    if (missing := bonds.index(array) < 0).any():
        raise ValueError(
            f"the bond {steps[missing.argmax()]} is not within the shells of this solution; solve "
            "with more shells"
        )
    return FormFactor(array, np.array([checks.number("a weight", x) for x in given.values()]))
