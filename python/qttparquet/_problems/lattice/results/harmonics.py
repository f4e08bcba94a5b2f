"""The symmetries that a gap may have, each named after its lowest harmonic."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy  # it loads its sparse arrays at their first use

from qttparquet._domain.space.cell import Cell
from qttparquet._domain.space.mesh import Mesh
from qttparquet._support.types import Integers, Reals

_Harmonic = Callable[[Reals, Reals, Reals], Reals]

_NAMED: dict[str, _Harmonic] = {
    "s": lambda x, _y, _z: 1 + 0 * x,
    "p": lambda x, _y, _z: x,
    "py": lambda _x, y, _z: y,
    "pz": lambda _x, _y, z: z,
    "d": lambda x, y, _z: x * x - y * y,
    "dxy": lambda x, y, _z: x * y,
    "dxz": lambda x, _y, z: x * z,
    "dyz": lambda _x, y, z: y * z,
    "f": lambda x, y, _z: x * (x * x - 3 * y * y),
    "fy": lambda x, y, _z: y * (3 * x * x - y * y),
    "fxyz": lambda x, y, z: x * y * z,
    "fz": lambda x, y, z: z * (x * x - y * y),
    "g": lambda x, y, _z: x * y * (x * x - y * y),
}
_LETTERS = "spdfghiklm"
"""By the degree; the last symmetry of a cube first shows in the ninth."""
_SAMPLES, _ZERO = 8, 1e-8
"""Random directions that tell two functions apart, and what is round-off there."""


class Symmetry(NamedTuple):
    """Of several degenerate gaps, such as p_x and p_y, it holds the one that its name says."""

    name: str
    parity: int
    """Under k ↦ -k; zero if that is no symmetry."""
    patterns: Reals
    """Orthonormal columns, each with a value for the image of a site under every matrix."""


def symmetries(mesh: Mesh, cell: Cell) -> list[Symmetry]:
    """One for each real irreducible representation of the group of the mesh.

    The harmonics have their x along the first axis of the cell, and their z normal to its layers.
    """
    matrices, random = mesh.matrices, np.random.default_rng(0)
    position = {M.tobytes(): i for i, M in enumerate(matrices)}
    table = np.array([[position[(g @ h).tobytes()] for h in matrices] for g in matrices])
    moves = np.eye(len(table))[table].swapaxes(1, 2)  # moves[g] takes the image under h to g h
    inversion = moves[(matrices == -np.eye(len(mesh.shape))).all(axis=(1, 2))].sum(axis=0)
    left = _irreducible_projectors(moves, random)

    sites = matrices @ cell.reciprocal @ random.normal(size=(len(mesh.shape), _SAMPLES))
    places = np.zeros((3, len(matrices), _SAMPLES))
    places[: len(mesh.shape)] = (cell.vectors.T @ sites).swapaxes(0, 1)
    places /= np.linalg.norm(places, axis=0)
    found: list[Symmetry] = []
    for name, harmonic in _harmonics(random):
        values = harmonic(*places)
        present = [x for x in left if np.abs(x @ values).max() > _ZERO]
        for projector in sorted(present, key=lambda x: -np.linalg.norm(x @ values)):
            left = [x for x in left if x is not projector]
            part = projector @ values
            signs = np.einsum("ghk,kp,hp->g", moves, part, part) / (part**2).sum()
            keeps = np.abs(signs) > 1 - _ZERO
            partner = np.tensordot(signs[keeps].round(), moves[keeps], 1) / keeps.sum()
            weights, patterns = np.linalg.eigh(_one_partner(projector @ partner, moves))
            primes = "'" * sum(x.name.rstrip("'") == name for x in found)
            parity = round(float(np.sum(part * (inversion @ part)) / (part**2).sum()))
            found.append(Symmetry(name + primes, parity, patterns[:, weights > 0.5]))
    return found


def images(mesh: Mesh, on: Mesh) -> Integers:
    """For each orbit of sites and each matrix, the flat index of the image on a lattice."""
    points = (mesh.matrices @ mesh.sites.points).transpose(1, 2, 0)
    return np.asarray(np.ravel_multi_index(tuple(points), on.shape, mode="wrap"))


def basis(mesh: Mesh, symmetry: Symmetry) -> tuple[Integers, Reals]:
    """Orthonormal functions of that symmetry: the orbit of each, and its values at the images.

    Images that coincide add up.
    """
    at, patterns = images(mesh, mesh), symmetry.patterns
    overlaps = patterns.T @ (at[:, :, np.newaxis] == at[:, np.newaxis]) @ patterns
    norms, mixtures = np.linalg.eigh(overlaps)
    orbit, which = np.nonzero(norms > _ZERO)
    return orbit, mixtures[orbit, :, which] @ patterns.T / np.sqrt(norms[orbit, which, np.newaxis])


def spread(at: Integers, values: Reals, sites: int) -> "scipy.sparse.csr_array":
    """The matrix from the coefficients of such functions to all sites."""
    columns = np.repeat(np.arange(len(at)), at.shape[1])
    return scipy.sparse.csr_array((values.ravel(), (at.ravel(), columns)), (sites, len(at)))


def _harmonics(random: np.random.Generator) -> Iterator[tuple[str, _Harmonic]]:
    """By rising degree: those with a name, and then any other of that degree."""
    for degree, letter in enumerate(_LETTERS):
        yield from ((name, x) for name, x in _NAMED.items() if name[0] == letter)

        def any_other(*place: Reals, degree: int = degree) -> Reals:
            factors = np.tensordot(random.normal(size=(degree, 3)), np.array(place), 1)
            return np.asarray(factors.prod(axis=0))

        yield letter, any_other


def _irreducible_projectors(moves: Reals, random: np.random.Generator) -> list[Reals]:
    """A random symmetric sum over classes has one eigenvalue for each representation."""
    element = np.tensordot(random.normal(size=len(moves)), moves, 1)
    central = (moves @ (element + element.T) @ moves.swapaxes(1, 2)).mean(axis=0)
    values, vectors = np.linalg.eigh(central)
    return [x @ x.T for x in np.split(vectors, 1 + np.flatnonzero(np.diff(values) > _ZERO), axis=1)]


def _one_partner(projector: Reals, moves: Reals) -> Reals:
    """A harmonic with no name may mix degenerate gaps, which reflections tell apart."""
    for move in moves:
        even = projector @ (np.eye(len(move)) + move) / 2
        if np.allclose(even, even.T) and np.allclose(even @ even, even) and even.trace() > 0.5:
            projector = even
    return projector
