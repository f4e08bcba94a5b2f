"""The HDF5 output of w2dynamics."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

import h5py
import numpy as np

from qttparquet._readers.choice import listing, the_only
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.matrices import diagonal
from qttparquet._readers.functions.series import Series
from qttparquet._readers.functions.to_bath import Function, to_reading, witness
from qttparquet._readers.names import Kind
from qttparquet._readers.orbitals import w2dynamics as orbitals
from qttparquet._readers.orbitals.bath import matrix_reading
from qttparquet._readers.source import POLARISED, RETARDED, SEVERAL_ORBITALS, Reading, Source
from qttparquet._support.hdf5 import text
from qttparquet._support.types import Entries, Values

_QUANTITIES = {
    "fiw": Kind.HYBRIDISATION,
    "g0iw": Kind.WEISS,
    "giw": Kind.GREEN,
    "siw": Kind.SELF_ENERGY,
}
_STAGES = ("dmft", "stat", "worm")
"""The last two measure again on the converged bath; they count if there is no other."""
_NUMBERED = ", impurity "


def recognises(source: Source) -> bool:
    """The templates that ADGA offers to other solvers have the groups, but no version."""
    file = source.archive
    return file is not None and (
        "outfile-version" in file.attrs
        or any(f"{name}/ineq-001" in file for name in iterations(file, _STAGES))
    )


def read(source: Source) -> Reading:
    file = source.file
    name = _last_iteration(source, file) if source.group is None else source.group.strip("/")
    name = re.sub(rf"/({'|'.join(_QUANTITIES)})(-full)?(/value)?$", "", name)
    whole, numbered, _ = name.partition(_NUMBERED)
    impurities = _impurities(file[whole], whole) if whole and whole in file else {}
    if numbered:
        impurities = {x: place for x, place in impurities.items() if x == name}
    if not impurities:
        known = [x for x in file if _impurities(file.get(x), x)]
        raise source.error(
            f"{name!r} holds no impurity; the iterations are: {listing(known) or 'none'}"
        )
    return the_only(
        source, {x: partial(_read, source, x, *place) for x, place in impurities.items()}
    )


def iterations(file: h5py.File, stages: tuple[str, ...]) -> Iterator[str]:
    """Stage by stage, the latest first."""
    for stage in stages:
        numbered = [name for name in file if re.fullmatch(rf"{stage}-\d+", name)]
        numbered.sort(key=lambda name: -int(name.partition("-")[2]))
        yield from (x for x in (f"{stage}-last", *numbered) if file.get(x) is not None)


def _last_iteration(source: Source, file: h5py.File) -> str:
    """The link `-last` is to the last that ended; a run that was stopped early has none."""
    for stage in _STAGES:
        if f"{stage}-last" in [*file] and not isinstance(file.get(f"{stage}-last"), h5py.Group):
            raise source.error(f"{stage}-last leads nowhere; name an iteration with group=")
        for name in iterations(file, (stage,)):
            if _impurities(file.get(name), name):
                return name
    raise source.error("no iteration of this w2dynamics run has fiw, g0iw, or giw and siw")


def _impurities(group: object, name: str) -> dict[str, tuple[h5py.Group, int | None]]:
    """Each with its index on the first axis, which is where format 1 keeps them."""
    if not isinstance(group, h5py.Group):
        return {}
    values = [group[f"{x}/value"] for x in _QUANTITIES if f"{x}/value" in group]
    if values and values[0].ndim == 4:
        count = len(values[0])
        return {name + f"{_NUMBERED}{i + 1}" * (count > 1): (group, i) for i in range(count)}
    if values or any(f"{x}-full/value" in group for x in _QUANTITIES):
        return {name: (group, None)}
    inner = (_impurities(group[x], f"{name}/{x}") for x in group if x.startswith("ineq-"))
    return {key: place for found in inner for key, place in found.items()}


def configuration(source: Source) -> Entries:
    file = source.file
    config = next((dict(file[x].attrs) for x in (".config", "config") if x in file), {})
    if any(value for key, value in config.items() if re.search(r"\.(phonon|screening|uw)$", key)):
        raise source.error(f"the run has {RETARDED}")
    return config


def _read(source: Source, name: str, group: h5py.Group, index: int | None) -> Reading:
    config = configuration(source)
    beta = config.get("general.beta") or source.require_beta("general.beta is missing")
    if (count := orbitals.bands_in(group, index)) > 1:
        read_one = partial(orbitals.matrices_of, source, group, index, beta=float(beta))
        sets = (
            [*filter(None, (read_one(x, _QUANTITIES[x]) for x in names))]
            for names in (("fiw", "g0iw"), ("giw", "siw"))
        )
        matrices = next(filter(None, sets))
        u = orbitals.interaction_in(source, config, count)
        return matrix_reading(source, matrices, orbitals.levels_in(source, group, index), 0, u)

    def spins(quantity: str) -> list[Values]:
        """The full matrix is looked at even where its diagonal is stored."""
        found: list[Values] = []
        for key, axes in ((f"{quantity}-full/value", 4), (f"{quantity}/value", 2)):
            if key not in group:
                continue
            shape = group[key].shape[index is not None :]
            if shape[:axes] != (1, 2) * (axes // 2):
                raise source.error(f"{name}/{key} has {shape[0]} bands: {SEVERAL_ORBITALS}")
            values = source.array(group[key])[... if index is None else index]
            if axes == 4:
                matrix = values.reshape(2, 2, -1).transpose(2, 0, 1)
                found = diagonal(source, f"{name}/{key}", matrix, has_spin_indices=True)
            else:
                found = [*values.reshape(2, -1)]
        return found

    data = {quantity: found for quantity in ("fiw", "g0iw") if (found := spins(quantity))}
    data = data or {quantity: found for quantity in ("giw", "siw") if (found := spins(quantity))}
    if "fiw" in data:  # it is Δ(-iν)
        data["fiw"] = [values.conj() for values in data["fiw"]]

    def series(values: list[Values]) -> list[Series]:
        return [Series.of_both_signs(source, float(beta), x) for x in values]

    functions = [Function(_QUANTITIES[x], series(data[x]), f"{name}/{x}") for x in data]
    green = witness(lambda: series(spins("giw")))
    impurity = Impurity(_level(source, spins("muimp")), interaction(config), green=green)
    return to_reading(source, functions, impurity)


def _level(source: Source, muimp: list[Values]) -> float | None:
    """Unlike `mu`, this includes the local energy and the double counting."""
    if not muimp:
        return None
    up, down = (float(x[0].real) for x in muimp)
    if not np.isclose(up, down, 1e-6, 1e-9):
        raise source.error(f"{POLARISED} (muimp is {up:g} and {down:g})")
    return -(up + down) / 2


def interaction(config: Mapping[str, object]) -> float | None:
    """None where atoms differ, as the file does not say which of them an impurity is."""
    found = set()
    for atom in {key.rpartition(".")[0] for key in config if key.startswith("atoms.")}:
        kind = text(config.get(f"{atom}.hamiltonian", "Density"))
        key = {"Density": "udd", "Kanamori": "udd", "Coulomb": "f0"}.get(kind)
        value = config.get(f"{atom}.{key}")
        found.add(float(value) if isinstance(value, float | np.number) else None)
    return found.pop() if len(found) == 1 else None
