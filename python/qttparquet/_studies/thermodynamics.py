"""Energy, entropy, specific heat and free energy, from the energy at all higher temperatures.

Let K be ⟨H⟩ with every level that the model fixes, and S₀ the entropy at β = 0. Then

    S = S₀ + βK - ∫₀^β K dβ'        C = -β² dK/dβ

K is smooth in ln(1 + βW), for the range W of the energies, and is a Chebyshev series there.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike

from qttparquet._domain.panels import FAR, falling_off
from qttparquet._exact.diagonalize import diagonalize
from qttparquet._models.lattice import HubbardModel, band_width
from qttparquet._models.model import interaction_of, orbitals_of, varied
from qttparquet._models.orbitals import HubbardAtom
from qttparquet._studies.runs import Folder, Runs
from qttparquet._support import checks
from qttparquet._support.types import Reals

_NODES = 8, 16, 32, 64
"""Each holds those before it."""
_BEYOND = 1.15
"""The last β over the last that is asked for, since a derivative is poor at the end."""
_COARSER = 0.75
"""The share of the terms by which their error is measured."""
_OF_HEAT = 5
"""Times `tol`, for the series of the specific heat, which is a derivative."""
_OF_WIDTH = 1 / 8
"""The lowest energy of the mapping. A band changes with T only from about there on."""
_QUANTITIES = "energy", "entropy", "specific_heat", "free_energy"


@dataclass(frozen=True, eq=False)
class Thermodynamics:
    """Functions of the temperature for one cell, with k_B = 1. `thermodynamics` makes it.

    Args:
        temperatures: Those that were asked for; each array has their shape.
        energy: ⟨H⟩ without the terms of the level, as a solution has it.
        entropy: S.
        specific_heat: T dS/dT, at the density or the level that the model fixes.
        free_energy: The `energy` less TS.
        density: The number of electrons.
        errors: Those of the four functions, by their names.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.thermodynamics(qp.HubbardAtom(U=4, beta=1), 0.1, method="dmft")
        >>> print(f"{atom.entropy:.3f}", atom.errors["entropy"] < 1e-3)  # ln 2
        0.693 True
    """

    temperatures: Reals
    energy: Reals
    entropy: Reals
    specific_heat: Reals
    free_energy: Reals
    density: Reals
    errors: Mapping[str, Reals] = field(repr=False)


def thermodynamics(
    model: HubbardModel | HubbardAtom,
    temperatures: ArrayLike,
    tol: float = 1e-3,
    *,
    method: str | None = None,
    folder: Folder = None,
    progress: bool | None = None,
    **options: Any,
) -> Thermodynamics:
    """Works out the energy, entropy, specific heat and free energy against the temperature.

    It solves the model at temperatures of its own choice, from very hot to a little below the
    lowest of yours, so further ones cost nothing. The energy must be continuous on that way;
    `mott_transition` has the jump of DMFT.

    Args:
        model: A `HubbardModel` or a `HubbardAtom`, whose own temperature does not matter.
        temperatures: One or several.
        tol: That of each solution. The entropy is then within about `tol` times βU.
        method: As for `solve`. For an atom, "dmft" is exact.
        folder: It keeps each solution, and a run that is begun again goes on from those.
        progress: Whether to show each energy on standard error; by default on a terminal.
        options: Further arguments of `solve`, such as `infinite=True`.

    Returns:
        The `Thermodynamics`, with its errors.

    Raises:
        ValueError: Before any work, if an argument is bad, or the model is not fit for it.
        ConvergenceError: If there is no solution at some temperature.

    Warns:
        RuntimeWarning: If the energy is too rough for 64 temperatures, as at a transition.

    Example:
        >>> import qttparquet as qp
        >>> free = qp.HubbardModel(U=0, beta=1, lattice=qp.BetheLattice())
        >>> qp.thermodynamics(free, [0.2, 1], method="dmft").specific_heat.round(2).tolist()
        [0.56, 0.11]
    """
    if not isinstance(model, HubbardModel | HubbardAtom):
        raise TypeError(f"model must be a HubbardModel or a HubbardAtom, got {model!r}")
    if isinstance(getattr(model, "double_counting", None), str):
        raise ValueError("that double_counting changes H with the temperature; name its numbers")
    T, tol = checked_temperatures(temperatures), checks.positive("tol", tol, high=1)
    runs = Runs(folder, progress, method=method, **options)
    is_exact = isinstance(model, HubbardAtom) and method == "dmft"
    if not is_exact:
        runs.require_valid(varied(model, beta=_BEYOND / T.min()), tol)
    width = band_width(model) if isinstance(model, HubbardModel) else 0
    scale = _OF_WIDTH * (width + interaction_of(model).strength) + T.min()
    end, known = math.log1p(_BEYOND * scale / T.min()), dict[int, Reals]()
    for count in _NODES:
        places = range(_NODES[-1] // count, _NODES[-1] + 1, _NODES[-1] // count)
        u = end * np.sin(np.pi / 2 * np.array(places) / _NODES[-1]) ** 2
        for place, beta in zip(places, np.expm1(u) / scale, strict=True):
            if place not in known:
                at: Any = varied(model, beta=float(beta))
                known[place] = _energies(diagonalize(at) if is_exact else runs.solve(at, tol))
                runs.say(f"T = {1 / beta:<10.4g}energy {known[place][0]:.6f}")
        table = np.array([known[x] for x in places])
        found, coarser = (
            _functions(u, table, round(x * count), scale, T, _first_entropy(model))
            for x in (1, _COARSER)
        )
        of_energy = np.interp(np.log1p(scale / T), u, np.maximum.accumulate(table[:, -1]))
        of_solutions = of_energy * np.array([T**0, 1 / T, 1 / T, T**0])
        of_series = np.abs(found - coarser)[: len(_QUANTITIES)]
        if (
            of_series <= np.maximum(of_solutions, tol * np.array([T, T**0, _OF_HEAT * T**0, T]))
        ).all():
            break
    else:
        warnings.warn(
            f"the energy is too rough for {count} temperatures, as at a transition; that leaves an "
            f"error of {of_series[2].max():.1g} in the specific heat",
            RuntimeWarning,
            stacklevel=2,
        )
    errors = dict(zip(_QUANTITIES, of_solutions + of_series, strict=True))
    energy, entropy, heat, free, density = found
    return Thermodynamics(T[()], energy, entropy, heat, free, density, errors)


def checked_temperatures(given: ArrayLike) -> Reals:
    T = checks.numbers("temperatures", given)
    if np.iscomplexobj(T) or not T.size or T.min() <= 0:
        raise ValueError(f"temperatures must be one or more positive numbers, got {given!r}")
    return T


def _functions(u: Reals, table: Reals, terms: int, scale: float, T: Reals, first: float) -> Reals:
    """The `_QUANTITIES` and the density, from a series of so many terms."""
    domain, at = (0, u[-1]), np.log1p(scale / T)
    energy, K, density = (Chebyshev.fit(u, x, terms - 1, domain) for x in table.T[:3])
    integrand = Chebyshev.interpolate(lambda x: K(x) * np.exp(x) / scale, terms + 32, domain)
    entropy = first + K(at) / T - integrand.integ(lbnd=0)(at)
    heat = -K.deriv()(at) * scale / T / (T + scale)
    return np.array([energy(at), entropy, heat, energy(at) - T * entropy, density(at)])


def _first_entropy(model: HubbardModel | HubbardAtom) -> float:
    states = 2 * (orbitals_of(model) or 1)
    f = model.density / states if model.density else 0.5
    return -states * (f * math.log(f) + (1 - f) * math.log1p(-f))


def _energies(result: Any) -> Reals:
    """⟨H⟩ without the level, K, the density, and the error of both energies."""
    model, occupation = result.model, np.atleast_2d(result.occupation)
    energy = result.energy if isinstance(model, HubbardModel) else _of_interaction(result)
    # The shift for a density is no part of H.
    level = result.level if model.density is None else model.level or 0
    levels = np.asarray(level) if np.ndim(level) == 2 else level * np.eye(len(occupation))
    levels = levels - getattr(result, "double_counting", 0)
    error = result.error_estimate * interaction_of(model).strength * result.density / 2
    error += (getattr(result, "size_error", None) or 0) * abs(getattr(result, "kinetic_energy", 0))
    return np.array([energy, energy + 2 * np.vdot(levels, occupation), result.density, error])


def _of_interaction(atom: Any) -> float:
    """(1/β) Σ_ν Tr Σ G, after Galitskii and Migdal."""
    rule, count = falling_off(0, FAR), orbitals_of(atom.model) or 1
    n = np.append(rule.nodes, 2 * FAR)
    sigma, green = (x(n).reshape(-1, count, count) for x in (atom.sigma, atom.green))
    terms = np.einsum("nab,nba->n", sigma - sigma[-1].real, green).real[:-1]
    static = np.vdot(sigma[-1].real, atom.occupation)
    return float(static + 2 / atom.model.beta * rule.weights @ terms)
