"""The bath of several orbitals, whose Δ(iν) is a symmetric matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths import storage
from qttparquet._models.baths.closed_forms import CLOSED_FORMS, Bath, DiscreteBath, retarded
from qttparquet._models.baths.combinations import Pair, assembled, joined, seen_by_combinations
from qttparquet._models.baths.hybridisation import (
    Hybridisation,
    SampledBath,
    hybridisation,
    sampled,
    sampled_indices,
)
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Reals, Values


@dataclass(frozen=True, eq=False)
class MatrixBath:
    seen_by: Mapping[Pair, Bath]
    """The baths of a, and of a + b wherever Δ[a, b] does not vanish."""

    def __len__(self) -> int:
        return sum(a == b for a, b in self.seen_by)

    def __repr__(self) -> str:
        return f"<the bath of {len(self)} orbitals>"

    def __call__(self, nu: Values) -> Values:
        return assembled({key: np.asarray(bath(nu)) for key, bath in self.seen_by.items()})

    def retarded(self, z: Values) -> Values | None:
        """Δ(z) in the upper half plane; None unless it has a closed form."""
        found = {
            key: x for key, bath in self.seen_by.items() if (x := retarded(bath, z)) is not None
        }
        return assembled(found) if len(found) == len(self.seen_by) else None

    def distinguishing_indices(self) -> Integers:
        each = [Hybridisation(x, 1).distinguishing_indices() for x in self.seen_by.values()]
        return np.unique(np.concatenate(each))


def orbitals_of_bath(bath: Any, beta: float) -> int | None:
    """None for the bath of one orbital, of which each of several would get a copy."""
    if isinstance(bath, list | tuple | MatrixBath):
        return len(bath)
    if isinstance(bath, DiscreteBath):
        return len(bath.hoppings) if np.ndim(bath.hoppings) == 2 else None
    if isinstance(bath, TabulatedBath):
        return bath.values.shape[-1] if bath.values.ndim > 1 else None
    is_known = type(bath) in (SampledBath, *CLOSED_FORMS.values())
    if is_known or not callable(bath) or isinstance(bath, type):
        return None
    # So many frequencies cannot be taken for orbitals, by a function that is written for one.
    values = sampled(bath, fermionic(sampled_indices(), beta))
    return values.shape[-1] if values.ndim > 1 else None


def matrix_bath(bath: Any, beta: float, count: int) -> MatrixBath:
    if isinstance(bath, MatrixBath):
        seen_by = bath.seen_by
    elif isinstance(bath, list | tuple):
        if any(orbitals_of_bath(x, beta) for x in bath):
            raise ValueError("a list of baths needs the bath of one orbital in each place")
        seen_by = {(a, a): x for a, x in enumerate(bath)}
    elif orbitals_of_bath(bath, beta) is None:
        seen_by = {(a, a): bath for a in range(count)}
    elif isinstance(bath, DiscreteBath):
        V = np.array(bath.hoppings)
        seen_by = {
            (a, b): DiscreteBath(bath.energies, V[a] + (a != b) * V[b], beta=bath.beta)
            for a, b in joined(np.abs(V) @ np.abs(V).T)
        }
    elif isinstance(bath, TabulatedBath):
        tables = seen_by_combinations(bath.values)
        seen_by = {key: TabulatedBath(bath.beta, x) for key, x in tables.items()}
    else:
        samples = seen_by_combinations(sampled(bath, fermionic(sampled_indices(), beta)))
        seen_by = {key: SampledBath(beta, x) for key, x in samples.items()}
    return MatrixBath({key: hybridisation(x, beta, None).bath for key, x in seen_by.items()})


def joined_baths(parts: Sequence[tuple[Reals, Any]]) -> DiscreteBath:
    """Each bath belongs to some combinations of the orbitals, which are the columns beside it."""
    energies = np.concatenate([x.energies for _, x in parts])
    return DiscreteBath(
        energies, np.hstack([basis @ np.atleast_2d(x.hoppings) for basis, x in parts])
    )


def write(group: h5py.Group, given: Any, bath: MatrixBath) -> None:
    """As it was given, if it is one bath in closed form."""
    if type(given) in CLOSED_FORMS.values():
        storage.write(group, given)
        return
    hdf5.put(group, kind="combinations")
    for (a, b), seen in bath.seen_by.items():
        storage.write(group.create_group(f"{a} {b}"), seen)


def read(group: h5py.Group, beta: float) -> Any:
    if group.attrs["kind"] != "combinations":
        return storage.read(group, beta)
    keys = sorted((int(a), int(b)) for a, b in map(str.split, group))
    return MatrixBath({(a, b): storage.read(group[f"{a} {b}"], beta) for a, b in keys})
