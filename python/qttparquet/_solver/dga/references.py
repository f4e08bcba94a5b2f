"""The impurity from which a lattice is solved as a difference."""

from dataclasses import replace

import h5py

from qttparquet._analysis.orbitals.measured import MeasuredOrbitals, OrbitalVertex, reference_in
from qttparquet._analysis.reference import MeasuredReference
from qttparquet._convergence.mixing import LinearMixing
from qttparquet._engines import ENGINES
from qttparquet._exact.diagonalize import read_exact
from qttparquet._exact.diagonalized import Diagonalized, impurity_of
from qttparquet._models.model import LEAST_DENSITY, Model, orbitals_of, varied
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.theory import (
    LADDER_DGA,
    PARQUET_DGA,
    THEORIES,
    Closing,
    Guard,
    Lines,
    Rung,
    Theory,
)
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex, read_measured
from qttparquet._results.request import DmftSettings, Request
from qttparquet._results.system import require_same

_CONSISTENT = 0.05
"""Of the local G. Two bath sites, or a few sites of the lattice, may make as much."""


def with_reference(request: Request, given: object, method: str | None) -> Request:
    """For the impurity that the user named, or for the `DmftSettings` that are to give it."""
    name = method if method and THEORIES[method].rung is Rung.IMPURITY else "reference"
    model, theory = request.model, THEORIES.get(name, PARQUET_DGA)
    _require_possible(
        request, theory, "a reference" if theory is PARQUET_DGA else f"method {name!r}"
    )
    request = replace(request, irreducible=name)
    if not theory.is_iterated:  # its first cycle is the solution
        request = replace(request, settings=replace(request.settings, mixing=LinearMixing(1.0)))
    if isinstance(given, DmftSettings):
        return replace(request, dmft=given, signature=given.signature)
    reference = reference_of(given)
    request.system.require_fitting(reference)
    require_same("beta", reference.propagator.beta, model.beta)
    if not moves_the_level(request):
        return around(request, given, model)
    if isinstance(settings := followed(given), DmftSettings):
        return with_reference(request, settings, method)
    return _at_its_density(around(request, given, model))


def _require_possible(request: Request, theory: Theory, subject: str) -> None:
    model, system, settings = request.model, request.system, request.settings
    if theory.lines is Lines.DUAL and not system.has_dual_fermions:
        raise ValueError(f"dual fermions correct a bath or a lattice; diagonalize solves {model!r}")
    if theory.lines is not Lines.DUAL and not system.takes_reference:
        raise ValueError(f"only a lattice takes {subject}, and this is {model!r}")
    if orbitals_of(model) and theory.closing is Closing.BARE:
        cause = "has no sound λ" if theory is LADDER_DGA else "is not made"
        raise ValueError(
            f"{theory.title} {cause} for several orbitals; method='dual-ladder' and 'dual-parquet' "
            "go beyond 'dmft' there"
        )
    if not ENGINES[settings.engine].has_no_box:
        raise ValueError(f"{subject} needs engine 'cones', and not {settings.engine!r}")
    if theory.guard is Guard.MORIYA and model.U < 0:
        raise ValueError(
            f"ladder DΓA corrects the spin channel, and so needs U ≥ 0, got {model.U:g}"
        )
    if settings.shells and theory is not PARQUET_DGA:
        raise ValueError(
            f"{subject} has the site for its only form factor, and so takes no shells and no V; "
            "method='parquet' takes both, also with a reference"
        )


def followed(given: object) -> object:
    """For an impurity of `dmft`, the settings that take its bath to any model; else the same."""
    if isinstance(given, Diagonalized) and given.iterations:
        return DmftSettings(given.bath_sites, start=impurity_of(given))
    return given


def moves_the_level(request: Request) -> bool:
    """Whether the result's density at the model's level is another than that of DMFT."""
    is_at_level = request.model.density is None and not request.system.is_particle_hole_symmetric
    return is_at_level and request.theory is LADDER_DGA


def around(request: Request, impurity: object, of_dmft: Model) -> Request:
    """With that reference, which should be DMFT's solution for the model `of_dmft`."""
    reference = reference_of(impurity)
    doubts = request.doubts
    if (misfit := type(request.system)(of_dmft).misfit(reference)) > _CONSISTENT:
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
    if isinstance(impurity, OrbitalVertex):
        return reference_in(impurity)
    if isinstance(impurity, MeasuredVertex):
        return MeasuredReference(impurity)
    if not isinstance(impurity, Diagonalized):
        raise TypeError(
            f"the reference must come from dmft, diagonalize or read_vertex, got {impurity!r}"
        )
    return impurity_of(impurity)


def read_impurity(group: h5py.Group) -> Diagonalized | MeasuredVertex | OrbitalVertex:
    if f"{storage.MEASURED}/u" in group:
        return OrbitalVertex(MeasuredOrbitals.read(group))
    if storage.MEASURED in group:
        return read_measured(group)
    return read_exact(group)


def read_reference(group: h5py.Group) -> Reference:
    return reference_of(read_impurity(group))
