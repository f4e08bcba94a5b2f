"""Checks the arguments of `solve` that say what is to be solved, and makes every open choice."""

from dataclasses import replace
from typing import Any

import numpy as np

from qttparquet._analysis.smoothing import smooth_irreducible
from qttparquet._convergence.mixing import (
    DEEP_MIXING,
    MIXINGS,
    AndersonMixing,
    LinearMixing,
    Mixing,
    NewtonMixing,
)
from qttparquet._convergence.nodes import with_cones
from qttparquet._convergence.settings import MAX_ITERATIONS, Settings
from qttparquet._domain.box import MAX_R, MIN_R, SIZE_PER_WINDOW, Box
from qttparquet._domain.cones import WINDOW, Cones
from qttparquet._engines import ENGINES
from qttparquet._engines.base import BoxEngine
from qttparquet._exact.diagonalize import atom_of
from qttparquet._models.given_vertex import GivenVertex
from qttparquet._models.irreducible import Irreducible, choose_irreducible
from qttparquet._models.model import Model, orbitals_of, require_one_orbital, shape_of
from qttparquet._parquet.theory import DMFT, THEORIES, Rung, Theory
from qttparquet._problems import system_of
from qttparquet._readers.vertex_arrays import read_vertex_arrays, vertex_file
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex, irreducible_for
from qttparquet._results.request import DmftSettings, Request
from qttparquet._results.system import System
from qttparquet._solver.dga.references import followed, reference_of, with_reference
from qttparquet._solver.load import load
from qttparquet._solver.methods import PARQUET, checked_method, range_doubts, usual_tol
from qttparquet._support import checks
from qttparquet._support.ranks import Ranks
from qttparquet._support.workers import MAX_THREADS, default_threads

USUAL_ENGINE, USUAL_BOUNDARY = "auto", "periodic"
_BOX_OF_GIVEN_VERTEX = Box(13)
"""On which a lattice checks a Λ. Checkpoints know it by its values there."""


def check_request(
    model: Model,
    tol: object = None,
    method: object = None,
    reference: object = None,
    causal: object = True,
    infinite: object = False,
    **options: Any,
) -> tuple[Request, Irreducible]:
    method = checked_method(method)
    for name, flag in {"causal": causal, "infinite": infinite}.items():
        if not isinstance(flag, bool):
            raise TypeError(f"{name} must be True or False, got {flag!r}")
    if method is None and isinstance(reference, DmftSettings):
        raise ValueError(
            "[dmft] gives an impurity, but no method says what is to follow; set solver.method = "
            "'ladder' for ladder DΓA, 'dmft' for DMFT alone, 'dual-ladder' or 'dual-parquet' for "
            "dual fermions, or 'parquet' for parquet DΓA, which ends at about U = 5.5t"
        )
    theory, given = THEORIES[method or PARQUET], options.get("irreducible")
    if not (given is None or (isinstance(given, str) and given == PARQUET)):
        require_one_orbital(model, "any other irreducible vertex than the bare one")
    reference = DmftSettings() if reference is None and theory.rung is Rung.IMPURITY else reference
    reference = followed(reference) if theory is DMFT else reference
    if tol is None and orbitals_of(model) and isinstance(reference, DmftSettings):
        reference = replace(reference, may_fall_short=True)  # the user has named no accuracy
    tol = usual_tol(method, model) if tol is None else tol
    if (system := system_of(model)).is_for_dmft_alone:
        return _for_dmft_alone(system, tol, theory, reference, **options), Irreducible("dmft")
    if infinite and (not shape_of(model) or options.get("shells") == "all"):
        raise ValueError("infinite needs a lattice, and a number of shells")
    request, vertex = _check_equations(system, tol, reference is not None, **options)
    request = replace(request, size_error=1.0 if infinite else None)
    if reference is not None:
        request = with_reference(request, reference, method)
    is_named = method is not None or given is not None
    doubts = request.doubts + range_doubts(request, is_named)
    return replace(request, causal=bool(causal), doubts=doubts), vertex


def _for_dmft_alone(
    system: System,
    tol: object,
    theory: Theory,
    reference: object,
    max_iterations: object = MAX_ITERATIONS,
    threads: object = None,
    **others: object,
) -> Request:
    if theory is not DMFT or not isinstance(reference, DmftSettings):
        raise ValueError(
            f"{system.model!r} has a density of states and no momenta, so only method='dmft' "
            "solves it, and only dmft gives it a reference"
        )
    for name, value in others.items():
        if not (
            value is None or (isinstance(value, str) and value in (USUAL_ENGINE, USUAL_BOUNDARY))
        ):
            raise ValueError(f"{name} = {value!r} means nothing to DMFT on a density of states")
    most = checks.integer("max_iterations", max_iterations, 1)
    settings = Settings(
        _tolerance(tol, "cones"),
        MAX_R,
        False,
        "cones",
        None,
        "periodic",
        AndersonMixing(),
        most,
        _threads(threads),
        WINDOW,
    )
    dmft = replace(reference, max_iterations=min(most, reference.max_iterations))
    return Request(system, settings, "dmft", dmft.signature, dmft=dmft)


def _threads(given: object) -> int:
    return default_threads() if given is None else checks.integer("threads", given, 1, MAX_THREADS)


def _check_equations(
    system: System,
    tol: object,
    has_reference: bool,
    irreducible: object = None,
    **options: object,
) -> tuple[Request, Irreducible]:
    model = system.model
    if has_reference and irreducible is not None:
        raise ValueError(
            "give a reference or a method that has one, or the irreducible vertex; not both"
        )
    if path := vertex_file(irreducible):
        irreducible = load(path) if storage.is_measured(path) else read_vertex_arrays(path, model)
    if measured := irreducible if isinstance(irreducible, MeasuredVertex) else None:
        irreducible = irreducible_for(measured, model)
    settings = _check_settings(system, tol=tol, **options)
    box = settings.box
    if isinstance(box, Cones):  # trains may take over from an impurity's
        box = Box(settings.R) if system.guides_trains else _BOX_OF_GIVEN_VERTEX
    vertex = choose_irreducible(irreducible, model, system.irreducible_names, box, settings.tol)
    signature = np.zeros(0, complex) if vertex.given is None else vertex.given.signature()
    request = Request(system, settings, vertex.name, signature, vertex.doubts)
    on_cones = ENGINES[settings.engine].has_no_box
    if on_cones and system.takes_reference and (measured or vertex.name == "exact"):
        impurity = reference_of(measured) if measured else atom_of(model)
        return replace(request, reference=impurity, doubts=()), Irreducible(vertex.name)
    if not on_cones or vertex.given is None:
        return request, vertex
    if measured and (smooth := smooth_irreducible(measured, vertex.is_real, settings.tol)):
        return request, replace(vertex, given=GivenVertex(smooth, model.U, box))
    if not vertex.is_defined_everywhere:
        request = on_trains(request, "the irreducible vertex cannot be had at all frequencies")
    return request, vertex


def _check_settings(
    system: System,
    *,
    tol: object,
    R: object = None,
    engine: object = USUAL_ENGINE,
    max_bond: object = None,
    boundary: object = USUAL_BOUNDARY,
    mixing: object = None,
    max_iterations: object = MAX_ITERATIONS,
    threads: object = None,
    window: object = None,
    shells: object = None,
) -> Settings:
    shells = system.checked_shells(shells)
    R = None if R is None else checks.integer("R", R, MIN_R, MAX_R)
    widest = Box(MAX_R).window
    window = None if window is None else checks.integer("window", window, 1, widest)
    engine = checks.choice("engine", engine, [*ENGINES, USUAL_ENGINE])
    if engine not in (allowed := [*system.engines, USUAL_ENGINE]):
        raise ValueError(
            f"engine {engine!r} does not solve a {type(system.model).__name__}"
            f"{' with several orbitals' * bool(orbitals_of(system.model))}; "
            f"allowed: {', '.join(map(repr, allowed))}"
        )
    if engine_is_free := engine == USUAL_ENGINE:
        needs_trains = "cones" not in allowed or (max_bond is not None and "cross" in allowed)
        engine = "cross" if needs_trains else "cones"
    tol = _tolerance(tol, engine)
    if max_bond is not None and ENGINES[engine].exact:
        raise ValueError(
            f"max_bond = {max_bond!r} means nothing to engine {engine!r}; allowed: None"
        )
    settings = Settings(
        tol=tol,
        R=R or MIN_R,
        box_is_fixed=R is not None,
        engine=engine,
        max_bond=None if max_bond is None else checks.integer("max_bond", max_bond, 1, 2**31),
        boundary=str(checks.choice("boundary", boundary, ("periodic", "open"))),
        mixing=_mixing(mixing, engine, system),
        max_iterations=checks.integer("max_iterations", max_iterations, 1),
        threads=_threads(threads),
        window=window,
        engine_is_free=engine_is_free,
        shells=shells,
    )
    if isinstance(settings.mixing, NewtonMixing) and not ENGINES[engine].has_small_states:
        raise ValueError(f"mixing 'newton' needs engine 'cones', and not {engine!r}")
    settings = _with_box(settings, system)
    system.require_room(settings)
    return settings


def ranks_for(request: Request, ranks: Ranks) -> Ranks:
    """Those that solve it together."""
    settings = replace(request.settings, threads=1)
    lowest = request.reference and request.reference.propagator.green(np.arange(2))
    ranks = ranks.sharing(
        repr(
            (
                request.model,
                settings,
                request.irreducible,
                request.signature,
                lowest,
                request.causal,
            )
        )
    )
    return ranks if request.system.is_shared_by_ranks else Ranks()


def on_trains(request: Request, reason: str = "") -> Request:
    """For what the engine that was meant cannot do. A user who named that is told the reason."""
    if "cross" not in request.system.engines:
        raise ValueError(f"a {type(request.model).__name__} is solved only on cones, but {reason}")
    settings = request.settings.for_engine("cross")
    # A sum of as many trains as cones keep states is dear.
    if settings.mixing is DEEP_MIXING or isinstance(settings.mixing, NewtonMixing):
        settings = replace(settings, mixing=AndersonMixing())
    if reason and not settings.engine_is_free:
        doubt = f"engine 'cross' took over, since {reason}"
        request = replace(request, doubts=(*request.doubts, doubt))
    return replace(request, settings=_with_box(settings, request.system, request.sensitivity))


def with_sensitivity(request: Request, sensitivity: float) -> Request:
    """With the box that this takes. An engine that measures its error sees it there."""
    if ENGINES[request.settings.engine].has_no_box:
        return request
    settings = _with_box(request.settings, request.system, sensitivity)
    return replace(request, settings=settings, sensitivity=sensitivity)


def _with_box(settings: Settings, system: System, sensitivity: float = 1) -> Settings:
    if ENGINES[settings.engine].has_no_box:  # then R is that of a solution's trains
        trains = settings.for_engine("cross")
        R = settings.R if settings.box_is_fixed else _smallest_R(system, trains, 1) or MAX_R
        return with_cones(replace(settings, R=R, box_is_fixed=False), system.hartree)
    if not settings.box_is_fixed:
        settings = replace(settings, R=_choose_R(system, settings, sensitivity))
    settings.require_window(2**settings.R // SIZE_PER_WINDOW)
    return settings


def _tolerance(tol: object, engine: str) -> float:
    value, tightest = checks.positive("tol", tol, low=0), ENGINES[engine].tightest_tol
    if value >= 1:
        raise ValueError(f"tol = {value:g} asks for no accuracy; allowed: {tightest:g} to below 1")
    if value < tightest:
        raise ValueError(
            f"tol = {value:g} cannot be met in double precision by engine {engine!r}; "
            f"allowed: {tightest:g} to below 1"
        )
    return value


def _box_engine(settings: Settings) -> type[BoxEngine]:
    kind = ENGINES[settings.engine]
    assert issubclass(kind, BoxEngine)
    return kind


def _smallest_R(system: System, settings: Settings, sensitivity: float) -> int | None:
    kind = _box_engine(settings)
    least, allowed = kind.smallest_automatic_R, kind.box_share * settings.tol
    if settings.window is not None:
        least = max((SIZE_PER_WINDOW * settings.window - 1).bit_length(), MIN_R)
    sizes = range(least, MAX_R + 1)
    return next((R for R in sizes if sensitivity * system.box_error(R) <= allowed), None)


def _choose_R(system: System, settings: Settings, sensitivity: float) -> int:
    if R := _smallest_R(system, settings, sensitivity):
        return R
    tightest = sensitivity * system.box_error(MAX_R) / _box_engine(settings).box_share
    raise ValueError(
        f"tol = {settings.tol:g} cannot be met at U = {system.model.U:g} and beta = "
        f"{system.model.beta:g}: the largest box, R = {MAX_R}, allows tol of at least "
        f"{tightest:.2g}"
    )


def _mixing(mixing: object, engine: str, system: System) -> Mixing:
    if isinstance(mixing, Mixing):
        return mixing
    if mixing is None and ENGINES[engine].has_small_states:
        return system.usual_mixing
    if mixing is None or isinstance(mixing, str):
        return MIXINGS[checks.choice("mixing", "anderson" if mixing is None else mixing, MIXINGS)]()
    return LinearMixing(checks.positive("mixing", mixing, high=1))
