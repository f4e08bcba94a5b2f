"""Which bonds a run keeps, how finely it resolves them, and what that takes."""

import math
from functools import lru_cache

import numpy as np

from qttparquet._convergence.mixing import history_length
from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP
from qttparquet._convergence.settings import ALL_SHELLS, Settings
from qttparquet._domain.cones import Cones
from qttparquet._domain.space.bonds import Bonds, neighbours
from qttparquet._models.lattice import HubbardModel, interactions, whole_mesh
from qttparquet._support import checks

_MOST_SHELLS = 30
"""Even on a chain, their quartets then take gigabytes."""
_FEWEST_NODES, _FEWEST_FUNCTIONS = 6, 4
_MORE_NODES, _MORE_FUNCTIONS = 3, 2
"""With each step of the local cones, so that refinement measures the error of the bonds too."""
_STATES, _MATRICES_AT_REST, _MATRICES_AT_WORK = 8, 12, 8
"""Beside two states for each cycle of history; those of ω = 0; and those of each thread."""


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


def bond_cones(settings: Settings) -> Cones:
    nodes = _FEWEST_NODES + _MORE_NODES * _steps(settings)
    assert settings.scale is not None
    return Cones(settings.R, nodes=nodes, scale=settings.scale)


def basis_count(settings: Settings) -> int:
    return _FEWEST_FUNCTIONS + _MORE_FUNCTIONS * _steps(settings)


def bonds_of(model: HubbardModel, shells: int | str | None) -> Bonds | None:
    return _bonds(model, shells) if shells else None


def bytes_of_bonds(model: HubbardModel, settings: Settings) -> float:
    """Without making any table, as that may not fit either."""
    mesh, sites = whole_mesh(model), math.prod(model.lattice.shape)
    count = sites if settings.shells == ALL_SHELLS else len(_bonds(model, settings.shells))
    # Closed walks of four bonds, in either of two crossed channels.
    quartets = min(count, 2 * count * (2 / 3) ** len(mesh.shape)) * count**2 / len(mesh.group)
    state = 4 * (quartets + count) * 4 * bond_cones(settings).nodes ** 3
    states = 2 * history_length(settings.mixing) + _STATES
    matrices = len(mesh) * (count * (2 * basis_count(settings) + 1)) ** 2
    return 16 * (
        state * states + matrices * (_MATRICES_AT_REST + _MATRICES_AT_WORK * settings.threads)
    )


def _steps(settings: Settings) -> int:
    assert settings.nodes is not None
    return (settings.nodes - FEWEST_NODES) // NODES_PER_STEP


@lru_cache(maxsize=16)
def _bonds(model: HubbardModel, shells: int | str) -> Bonds:
    lattice = model.lattice
    if isinstance(shells, str):
        sites = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T
    else:
        sites = np.vstack(neighbours(lattice.vectors, lattice.shape, shells))
    return Bonds.holding(whole_mesh(model), sites)


def _least_shells(model: HubbardModel) -> int:
    if not (V := interactions(model)):
        return 0
    shape = model.lattice.shape
    wanted = {*map(tuple, np.mod([*V], shape).tolist())}
    for count, shell in enumerate(neighbours(model.lattice.vectors, shape, _MOST_SHELLS)):
        if not (wanted := wanted - {*map(tuple, np.mod(shell, shape).tolist())}):
            return count
    return _MOST_SHELLS + 1
