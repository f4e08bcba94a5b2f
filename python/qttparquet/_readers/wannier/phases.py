"""Wannier functions have arbitrary phases. With time reversal and no spinors, some make H real."""

import re
from itertools import product

import numpy as np

from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._support.types import Values

_MOST_IMAGINARY = 1e-3
"""Of the largest hopping. A Wannier function that is not quite real leaves less."""
_SPINORS = "which come of spin-orbit coupling, but a model has two spins that are alike"


def made_real(file: BandFile, terms: Terms) -> Terms:
    """A real file keeps its signs."""
    if terms.size > 1 and (path := file.beside(".win")):
        settings = re.sub(r"[!#].*", "", BandFile.read(path).text)
        if re.search(r"^\s*spinors[\s=:]+\.?t", settings, re.I | re.M):
            raise file.error(f"{path.name} says that its orbitals are spinors, {_SPINORS}")
    phases, (a, b) = _phases(terms), terms.orbitals.T
    values = terms.values * phases[a].conj() * phases[b]
    worst = int(np.abs(values.imag).argmax())
    if abs(values[worst].imag) <= _MOST_IMAGINARY * terms.largest + terms.rounding:
        return terms._replace(values=values.real)
    line, hopping = 0 if terms.lines is None else terms.lines[worst], terms.values[worst]
    if terms.size == 1:
        cause = ", as with a magnetic field or spin-orbit coupling, but a lattice has real ones"
    elif _has_kramers_pairs(terms):
        cause = f", and the bands come in Kramers pairs: the orbitals are spinors, {_SPINORS}"
    else:
        cause = (
            " whatever the phases of the orbitals, so that time reversal is broken, as by a "
            "magnetic field or order; if the orbitals are complex harmonics, project on real ones"
        )
    raise file.error(f"the hopping {hopping:.6g} is complex{cause}", line)


def _phases(terms: Terms) -> Values:
    """Along the strongest links: the square of a hopping has twice their difference."""
    squares = np.zeros((terms.size,) * 2, complex)
    np.add.at(squares, tuple(terms.orbitals.T), terms.values**2)
    angles, is_known = np.zeros(terms.size), np.arange(terms.size) == 0
    while not is_known.all():
        links = np.where(np.outer(is_known, ~is_known), np.abs(squares), -1)
        a, b = np.unravel_index(links.argmax(), links.shape)
        if links[a, b] > terms.rounding**2:
            angles[b] = angles[a] - np.angle(squares[a, b]) / 2
        is_known[b] = True
    return np.asarray(np.exp(1j * angles))


def _has_kramers_pairs(terms: Terms) -> bool:
    """Whether each level comes twice, at the momenta that are their own opposites."""
    if terms.size % 2:
        return False
    for k in product((0, 1), repeat=3):
        H = np.zeros((terms.size,) * 2, complex)
        np.add.at(H, tuple(terms.orbitals.T), terms.values * (-1.0) ** (terms.steps @ k))
        if np.diff(np.linalg.eigvalsh(H))[::2].max() > 10 * _MOST_IMAGINARY * terms.largest:
            return False
    return True
