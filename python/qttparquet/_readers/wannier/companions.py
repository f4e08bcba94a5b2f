"""The files beside a band: its lattice vectors, its centres, and the replicas of its hoppings."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from qttparquet._readers.lines import Lines
from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._support.types import Reals

_BOHR = 0.529177210544
"""In Å."""


def vectors_beside(file: BandFile) -> tuple[Reals, Path] | None:
    """In Å, with the file that has them."""
    paths = {path: block for ending, block in _BLOCKS.items() if (path := file.beside(ending))}
    for path, block in paths.items():
        text = block(BandFile.read(path).text)
        rows = [x.values for x in Lines(text).between(0) if x.values]
        if [len(row) for row in rows] == [3] * 3 and np.linalg.det(np.array(rows)):
            return np.array(rows) * (_BOHR if "bohr" in text.lower() else 1), path
    if paths:
        message = f"{next(iter(paths))} has no unit_cell_cart of three vectors"
        warnings.warn(f"{message}, so those of the hoppings are taken", RuntimeWarning, 4)
    return None


def centres_beside(file: BandFile, size: int, vectors: Reals) -> tuple[Reals, Path] | None:
    """In Å, with the file that has them for that many orbitals."""
    for ending, block in _CENTRES.items():
        if path := file.beside(ending):
            text, unit = block(BandFile.read(path).text, vectors)
            rows = [x.values for x in Lines(text).between(0) if x.values]
            if [len(row) for row in rows] == [3] * size:
                return np.dot(rows, unit), path
    return None


def with_replicas(terms: Terms, path: Path) -> Terms:
    """`_wsvec.dat` lists for each term the periods T by which it lies nearest, and each R + T takes
    an equal share of t_R. Its title says if the hoppings have that done already.
    """
    file, periods = BandFile.read(path), {}
    if re.search(r"write_ndegen_applied\s*=\s*\.?t", file.text, re.I):
        return terms
    rows = iter(file.rows)
    for row in rows:
        count = next(rows, row).values
        shifts = [next(rows, row).values for _ in range(min(int(sum(count)), len(file.rows)))]
        if len(row.values) != 5 or len(count) != 1 or {*map(len, shifts)} != {3}:
            raise file.error("expected R1 R2 R3 i j, a count, and as many periods", row.number)
        periods[tuple(row.values)] = np.array(shifts, np.int64)
    steps = [*map(tuple, np.c_[terms.steps, terms.orbitals + 1].tolist())]
    if differing := {*steps} ^ {*periods}:
        raise file.error(
            f"it is truncated or of another run, since only one of it and the hoppings has R = "
            f"{tuple(map(int, min(differing)[:3]))}; write both anew, or remove it"
        )
    counts = np.array([len(periods[R]) for R in steps])
    which = np.repeat(np.arange(len(steps)), counts)
    replicas = terms.steps[which] + np.vstack([periods[R] for R in steps])
    values = (terms.values / counts)[which]
    return terms._replace(steps=replicas, orbitals=terms.orbitals[which], values=values, lines=None)


def _of_win(text: str) -> str:
    pattern = r"begin[\W_]*unit_cell_cart(.*?)end[\W_]*unit_cell_cart"
    block = re.search(pattern, re.sub(r"[!#].*", "", text), re.I | re.S)
    return block[1] if block else ""


def _of_wout(text: str) -> str:
    """A run that was restarted appends to it, so the last vectors count."""
    blocks = re.findall(r"Lattice Vectors.*\n(?:\s*a_[123].*\n?){3}", text)
    return re.sub(r"a_[123]", "", blocks[-1]) if blocks else ""


def _of_geometry(text: str) -> str:
    return "\n".join(text.strip().split("\n")[:3])


_BLOCKS: Mapping[str, Callable[[str], str]] = {
    ".win": _of_win,
    ".wout": _of_wout,
    "_geom.dat": _of_geometry,
}
"""The input and the output of Wannier90, and the geometry of RESPACK and H-wave."""


def _centres_of_wout(text: str, vectors: Reals) -> tuple[str, Reals | float]:
    final = text.rpartition("Final State")[2] if "Final State" in text else ""
    found = re.findall(r"WF centre and spread.*\((.*)\)", final.partition("Sum of centres")[0])
    return "\n".join(found).replace(",", " "), _BOHR if "Bohr^2" in final else 1


def _centres_of_xyz(text: str, vectors: Reals) -> tuple[str, Reals | float]:
    return "\n".join(re.findall(r"^\s*X\s(.*)", text, re.M)), 1


def _centres_of_geometry(text: str, vectors: Reals) -> tuple[str, Reals | float]:
    return "\n".join(text.strip().split("\n")[4:]), vectors


_CENTRES: Mapping[str, Callable[[str, Reals], tuple[str, Reals | float]]] = {
    ".wout": _centres_of_wout,
    "_centres.xyz": _centres_of_xyz,
    "_geom.dat": _centres_of_geometry,
}
"""Each gives its rows, and their unit. The second may have moved them to the home cell."""
