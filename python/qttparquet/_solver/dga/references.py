"""The impurity from which a lattice is solved as a difference."""

from dataclasses import replace

import h5py
import numpy as np

from qttparquet._analysis.reference import MeasuredReference
from qttparquet._convergence.mixing import LinearMixing
from qttparquet._engines import ENGINES
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._exact.result import Diagonalized, impurity_of
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.model import LEAST_DENSITY, Model, varied
from qttparquet._parquet.reference import Reference
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex, read_measured
from qttparquet._results.request import DMFT, LADDER, DmftSettings, Request

_CONSISTENT = 0.05
"""Of the local G. Two bath sites, or a few sites of the lattice, may make as much."""


def with_reference(request: Request, given: object, method: str | None) -> Request:
    """For the impurity that the user named, or for the `DmftSettings` that are to give it."""
    model, is_ladder = request.model, method == LADDER
    name = method if method in (LADDER, DMFT) else "reference"
    assert name is not None
    subject = {LADDER: "the ladder", DMFT: "DMFT"}.get(name, "a reference")
    if not request.system.takes_reference:
        raise ValueError(f"only a lattice takes {subject}, and this is {model!r}")
    if not ENGINES[request.settings.engine].has_no_box:
        raise ValueError(f"a reference needs engine 'cones', and not {request.settings.engine!r}")
    if is_ladder and model.U < 0:
        raise ValueError(
            f"ladder DΓA corrects the spin channel, and so needs U ≥ 0, got {model.U:g}"
        )
    if name == method and request.settings.shells:
        raise ValueError(f"{subject} has a local Γ, and so takes no shells of form factors")
    request = replace(request, irreducible=name)
    if name == method:  # its first cycle is the solution
        request = replace(request, settings=replace(request.settings, mixing=LinearMixing(1.0)))
    if isinstance(given, DmftSettings):
        return replace(request, dmft=given, signature=given.signature)
    reference = reference_of(given)
    for number in ("U", "beta"):
        ours, theirs = getattr(reference.propagator, number), getattr(model, number)
        if not np.isclose(ours, theirs, SAME_NUMBER, 0):
            raise ValueError(
                f"the reference is for {number} = {ours:g}, but the model has {theirs:g}"
            )
    if not moves_the_level(request):
        return around(request, given, model)
    if isinstance(settings := followed(given), DmftSettings):
        return with_reference(request, settings, method)
    return _at_its_density(around(request, given, model))


def followed(given: object) -> object:
    """For an impurity of `dmft`, the settings that take its bath to any model; else the same."""
    if isinstance(given, Diagonalized) and given.iterations:
        return DmftSettings(given.bath_sites, start=impurity_of(given))
    return given


def moves_the_level(request: Request) -> bool:
    """Whether the result's density at the model's level is another than that of DMFT."""
    is_at_level = request.model.density is None and not request.system.is_particle_hole_symmetric
    return is_at_level and request.irreducible == LADDER


def around(request: Request, impurity: object, of_dmft: Model) -> Request:
    """With that reference, which should be DMFT's solution for the model `of_dmft`."""
    reference = reference_of(impurity)
    doubts = request.doubts
    if (misfit := type(request.system)(of_dmft).misfit(reference.propagator)) > _CONSISTENT:
        doubts += (
            f"the reference is not DMFT's solution for this lattice: their local G or densities "
            f"differ by {misfit:.0%}. The equations hold all the same, but are less accurate",
        )
    return replace(request, reference=reference, dmft=None, doubts=doubts)


def _at_its_density(request: Request) -> Request:
    """The ladder has the χ of the impurity's filling, and only `dmft` can change that."""
    assert request.reference is not None
    density = min(max(request.reference.propagator.density, LEAST_DENSITY), 2 - LEAST_DENSITY)
    system = type(request.system)(varied(request.model, level=None, density=density))
    doubt = (
        f"the result has the density {density:.6g} of its impurity, and the level that goes with "
        "that; without a reference, method='ladder' keeps the model's level"
    )
    return replace(request, system=system, doubts=(*request.doubts, doubt))


def reference_of(impurity: object) -> Reference:
    if isinstance(impurity, MeasuredVertex):
        return MeasuredReference(impurity)
    if not isinstance(impurity, Diagonalized):
        raise TypeError(
            f"the reference must come from dmft, diagonalize or read_vertex, got {impurity!r}"
        )
    return impurity_of(impurity)


def read_impurity(group: h5py.Group) -> Diagonalized | MeasuredVertex:
    if storage.MEASURED in group:
        return read_measured(group)
    return Diagonalized(ExactImpurity.read(group))


def read_reference(group: h5py.Group) -> Reference:
    return reference_of(read_impurity(group))
