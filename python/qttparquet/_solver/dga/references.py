"""The impurity from which a lattice is solved as a difference."""

from dataclasses import replace
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet._analysis.reference import MeasuredReference
from qttparquet._convergence.mixing import LinearMixing
from qttparquet._engines import ENGINES
from qttparquet._exact.impurity import MOST_SITES_FOR_VERTEX, ExactImpurity
from qttparquet._exact.result import Diagonalized, impurity_of
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._parquet.reference import Reference
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex, read_measured
from qttparquet._results.request import LADDER, Request
from qttparquet._support import checks

_CONSISTENT = 0.05
"""Of the local G. Two bath sites, or a few sites of the lattice, may make as much."""


class ForLadder(NamedTuple):
    """Marks the reference of `ladder_dga`."""

    impurity: object


class FromDmft(NamedTuple):
    """Stands for the result of `dmft`, in a request that is only checked or compared."""

    bath_sites: object


def with_reference(request: Request, given: object) -> Request:
    """For the one that the user named."""
    model, name = request.model, LADDER if isinstance(given, ForLadder) else "reference"
    if not request.system.takes_reference:
        raise ValueError(f"only a lattice takes a reference, and this is {model!r}")
    if not ENGINES[request.settings.engine].has_no_box:
        raise ValueError(f"a reference needs engine 'cones', and not {request.settings.engine!r}")
    if name == LADDER and model.U < 0:
        raise ValueError(
            f"ladder DΓA corrects the spin channel, and so needs U ≥ 0, got {model.U:g}"
        )
    if name == LADDER and request.settings.shells:
        raise ValueError("ladder DΓA has a local Γ, and so takes no shells of form factors")
    impurity = given.impurity if isinstance(given, ForLadder) else given
    if name == LADDER:  # its first cycle is the solution
        request = replace(request, settings=replace(request.settings, mixing=LinearMixing(1.0)))
    if isinstance(impurity, FromDmft):
        sites = checks.integer("bath_sites", impurity.bath_sites, 1, MOST_SITES_FOR_VERTEX)
        return replace(request, irreducible=name, signature=np.array([sites], complex))
    reference = reference_of(impurity)
    if isinstance(reference, ExactImpurity) and reference.origin:
        request = replace(request, signature=np.array([len(reference.bath.energies)], complex))
    for number in ("U", "beta"):
        ours, theirs = getattr(reference.propagator, number), getattr(model, number)
        if not np.isclose(ours, theirs, SAME_NUMBER, 0):
            raise ValueError(
                f"the reference is for {number} = {ours:g}, but the model has {theirs:g}"
            )
    doubts = request.doubts + (impurity.warnings if isinstance(impurity, Diagonalized) else ())
    if (misfit := request.system.misfit(reference.propagator)) > _CONSISTENT:
        doubts += (
            f"the reference is not DMFT's solution for this lattice: their local G or densities "
            f"differ by {misfit:.0%}. The equations hold all the same, but are less accurate",
        )
    return replace(request, irreducible=name, reference=reference, doubts=doubts)


def reference_of(impurity: object) -> Reference:
    if isinstance(impurity, MeasuredVertex):
        return MeasuredReference(impurity)
    if not isinstance(impurity, Diagonalized):
        raise TypeError(
            f"the reference must come from dmft, diagonalize or read_vertex, got {impurity!r}"
        )
    impurity_of(impurity).require_vertex()
    return impurity_of(impurity)


def read_impurity(group: h5py.Group) -> Diagonalized | MeasuredVertex:
    if storage.MEASURED in group:
        return read_measured(group)
    return Diagonalized(ExactImpurity.read(group))


def read_reference(group: h5py.Group) -> Reference:
    return reference_of(read_impurity(group))
