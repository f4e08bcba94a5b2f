"""Which bonds a run keeps, how finely it resolves them, and what that takes."""

import math
from functools import lru_cache

import numpy as np

from qttparquet._convergence.mixing import history_length
from qttparquet._convergence.nodes import refinements
from qttparquet._convergence.settings import ALL_SHELLS, Settings
from qttparquet._domain.cones import Cones
from qttparquet._domain.space.bonds import Bonds, neighbours
from qttparquet._ladders.bonds.functions import Pairs
from qttparquet._ladders.bonds.ladders import BATCH
from qttparquet._ladders.frequencies import Frequencies
from qttparquet._models.lattice import HubbardModel, whole_mesh
from qttparquet._models.model import interaction_of
from qttparquet._support import checks

_MOST_SHELLS = 30
"""Even on a chain, their quartets then take gigabytes."""
_FEWEST_NODES, _FEWEST_FUNCTIONS = 6, 4
_MORE_NODES, _MORE_FUNCTIONS = 3, 2
"""With each step of the local cones, so that refinement measures the error of the bonds too."""
_STATES, _MATRICES_AT_REST, _MATRICES_AT_WORK = 8, 12, 8
"""Beside two states for each cycle of history; those of ω = 0; and those of each thread."""
_LEGS, _FIELDS = 6, 1000
"""What a thread holds for all momenta at once: legs, and functions of ν on every site."""


def checked_shells(given: object, model: HubbardModel) -> int | str | None:
    """By default the least that hold V. None stands for the site alone."""
    if isinstance(given, str):
        return checks.choice("shells", given, (ALL_SHELLS,))
    least = _least_shells(model)
    shells = least if given is None else checks.integer("shells", given, 0, _MOST_SHELLS)
    if shells < least or least > _MOST_SHELLS:
        needed = f"at least {least}" if least <= _MOST_SHELLS else repr(ALL_SHELLS)
        raise ValueError(
            f"V reaches beyond shells = {min(shells, _MOST_SHELLS)}, and needs {needed}"
        )
    return shells or None


def pairs_of(model: HubbardModel, settings: Settings, frequencies: Frequencies) -> Pairs | None:
    if not settings.shells:
        return None
    return Pairs(
        bonds_of(model, settings.shells), frequencies, _cones(settings), _functions(settings)
    )


def bytes_of_bonds(model: HubbardModel, settings: Settings) -> float:
    """The memory that they take, without making any table, as that may not fit either."""
    mesh, sites = whole_mesh(model), math.prod(model.lattice.shape)
    count = sites if settings.shells == ALL_SHELLS else len(bonds_of(model, settings.shells))
    # Closed walks of four bonds, in either of two crossed channels.
    quartets = min(count, 2 * count * (2 / 3) ** len(mesh.shape)) * count**2 / len(mesh.group)
    state = 4 * (quartets + count) * 4 * _cones(settings).nodes ** 3
    states = 2 * history_length(settings.mixing) + _STATES
    rows = count * (2 * _functions(settings) + 1)
    matrices = min(len(mesh) * rows**2, max(BATCH, rows**2))
    at_work = _MATRICES_AT_WORK * matrices + _LEGS * len(mesh) * rows * count + _FIELDS * sites
    return 16 * (state * states + _MATRICES_AT_REST * matrices + at_work * settings.threads)


def _cones(settings: Settings) -> Cones:
    assert settings.scale is not None
    nodes = _FEWEST_NODES + _MORE_NODES * refinements(settings)
    return Cones(settings.R, nodes=nodes, scale=settings.scale)


def _functions(settings: Settings) -> int:
    return _FEWEST_FUNCTIONS + _MORE_FUNCTIONS * refinements(settings)


@lru_cache(maxsize=16)
def bonds_of(model: HubbardModel, shells: int | str) -> Bonds:
    lattice = model.lattice
    if isinstance(shells, str):
        sites = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T
    else:
        sites = np.vstack(neighbours(lattice.vectors, lattice.shape, shells))
    return Bonds.holding(whole_mesh(model), sites)


def _least_shells(model: HubbardModel) -> int:
    if not (V := interaction_of(model).V):
        return 0
    shape = model.lattice.shape
    wanted = {*map(tuple, np.mod([*V], shape).tolist())}
    for count, shell in enumerate(neighbours(model.lattice.vectors, shape, _MOST_SHELLS)):
        if not (wanted := wanted - {*map(tuple, np.mod(shell, shape).tolist())}):
            return count
    return _MOST_SHELLS + 1
