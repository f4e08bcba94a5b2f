"""Checks the arguments of `solve` that say what is to be solved, and makes every open choice."""

from dataclasses import replace

import numpy as np

from qttparquet._convergence.mixing import MIXINGS, LinearMixing, Mixing
from qttparquet._convergence.settings import Settings
from qttparquet._domain.box import (
    CORE_PER_WINDOW,
    MAX_R,
    MIN_R,
    SIZE_PER_WINDOW,
    Box,
    core_reaching,
    whole_core,
)
from qttparquet._engines import ENGINES
from qttparquet._models.irreducible import Irreducible, choose_irreducible
from qttparquet._models.model import Model
from qttparquet._problems import problem_type
from qttparquet._readers.vertex_arrays import read_vertex_arrays, vertex_file
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex, irreducible_for
from qttparquet._results.request import Request, System
from qttparquet._solver.load import load
from qttparquet._support import checks
from qttparquet._support.ranks import Ranks
from qttparquet._support.workers import default_threads


class _NotNamed(str):
    """A default that can be told from the same word given by the user."""


USUAL_ENGINE = _NotNamed("cross")
DEFAULT_TOL = 1e-4
MAX_ITERATIONS = 300
MAX_THREADS = 1024
LARGEST_CORE = 512
"""Of the asymptotic engine; a run then takes over 50 GB."""
_FIRST_CORES = 12, 32
"""Between these, the first core reaches ν = 2|U|: a smaller one may have no solution."""
_LAST_OVER_FIRST_CORE, _LARGEST_FIRST_CORE = 2.25, 64
"""Where the last can be foreseen. The error is measured on three, and any more are a waste."""
_BOX_OF_GIVEN_VERTEX = Box(13)
"""For an engine whose box grows: it holds the long axis of the largest core."""
_WIDEST_CHEAP_WINDOW = 32
"""`auto` leaves a wider one to trains, which have it for nothing."""
_CORE_AS_DEAR_AS_TRAINS = 160
"""For a lattice, by the benchmark `lattice-engines`. A larger one also takes gigabytes."""
_LARGEST_CHEAP_R = 6
"""Up to this fixed box, plain grids are faster than trains."""


def check_request(
    model: Model,
    tol: object = DEFAULT_TOL,
    irreducible: object = None,
    engine: object = USUAL_ENGINE,
    **options: object,
) -> tuple[Request, Irreducible]:
    system = problem_type(model).system_type(model)
    if path := vertex_file(irreducible):
        irreducible = load(path) if storage.is_measured(path) else read_vertex_arrays(path, model)
    if isinstance(irreducible, MeasuredVertex):
        irreducible, default = irreducible_for(irreducible, model), "auto"
    else:
        default = system.default_engine
    engine = default if engine is USUAL_ENGINE else engine
    settings = _check_settings(system, tol=tol, engine=engine, **options)
    is_growing = settings.core or (settings.engine_is_free and not settings.box_is_fixed)
    box = _BOX_OF_GIVEN_VERTEX if is_growing else settings.box
    vertex = choose_irreducible(irreducible, model, system.irreducible_names, box, settings.tol)
    signature = np.zeros(0, complex) if vertex.given is None else vertex.given.signature()
    return Request(system, settings, vertex.name, signature, vertex.doubts), vertex


def _check_settings(
    system: System,
    *,
    tol: object,
    R: object = None,
    engine: object,
    max_bond: object = None,
    boundary: object = "periodic",
    mixing: object = None,
    max_iterations: object = MAX_ITERATIONS,
    threads: object = None,
    window: object = None,
) -> Settings:
    R = None if R is None else checks.integer("R", R, MIN_R, MAX_R)
    widest = Box(MAX_R).window
    window = None if window is None else checks.integer("window", window, 1, widest)
    engine = checks.choice("engine", engine, [*ENGINES, "auto"])
    if engine not in (allowed := [*system.engines, "auto"]):
        raise ValueError(
            f"engine {engine!r} does not solve a {type(system.model).__name__}; "
            f"allowed: {', '.join(map(repr, allowed))}"
        )
    if engine_is_free := engine == "auto":
        engine = _cheapest_engine(system, _tolerance(tol, "asymptotic"), R, window, max_bond)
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
        boundary=checks.choice("boundary", boundary, ("periodic", "open")),
        mixing=_mixing(mixing),
        max_iterations=checks.integer("max_iterations", max_iterations, 1),
        threads=default_threads()
        if threads is None
        else checks.integer("threads", threads, 1, MAX_THREADS),
        window=window,
        engine_is_free=engine_is_free,
    )
    settings = _with_box(settings, system)
    system.require_room(settings)
    return settings


def ranks_for(request: Request) -> Ranks:
    """Those that solve it together. An impurity is too small for that."""
    if request.system.is_one_orbital:
        return Ranks()
    settings = replace(request.settings, threads=1)
    return Ranks.sharing(repr((request.model, settings, request.irreducible, request.signature)))


def on_trains(request: Request) -> Request:
    """What `auto` turns to when the asymptotic engine would not do."""
    settings = replace(request.settings, engine="cross", core=None)
    return with_sensitivity(replace(request, settings=settings), request.sensitivity)


def with_sensitivity(request: Request, sensitivity: float) -> Request:
    """With the box that this takes."""
    settings = _with_box(request.settings, request.system, sensitivity)
    return replace(request, settings=settings, sensitivity=sensitivity)


def _cheapest_engine(
    system: System, tol: float, R: int | None, window: int | None, max_bond: object
) -> str:
    """As far as that is known beforehand."""
    if max_bond is not None:
        return "cross"
    if R is None:
        is_wide = (window or 0) > _WIDEST_CHEAP_WINDOW
        is_cold = system.expected_core(tol) > _CORE_AS_DEAR_AS_TRAINS
        return "cross" if is_wide or is_cold else "asymptotic"
    if "dense" in system.engines:
        return "dense" if R <= _LARGEST_CHEAP_R else "cross"
    return "cross" if system.smallest_R < R else "asymptotic"


def _with_box(settings: Settings, system: System, sensitivity: float = 1) -> Settings:
    is_fixed, window = settings.box_is_fixed, settings.window or 0
    if not ENGINES[settings.engine].grows_its_box:
        settings = (
            settings if is_fixed else replace(settings, R=_choose_R(system, settings, sensitivity))
        )
        checks.integer(f"R of engine {settings.engine!r}", settings.R, system.smallest_R, MAX_R)
        widest = 2**settings.R // SIZE_PER_WINDOW
    elif is_fixed:
        checks.integer("R of engine 'asymptotic'", settings.R, MIN_R, LARGEST_CORE.bit_length() - 1)
        settings, widest = settings.with_core(2**settings.R), 2**settings.R // CORE_PER_WINDOW
    else:
        settings = settings.with_core(_first_core(system, settings.tol))
        widest = LARGEST_CORE // CORE_PER_WINDOW
    if window > widest:
        holder = f"R = {settings.R}" if is_fixed else f"engine {settings.engine!r}"
        raise ValueError(f"window = {window} is too wide for {holder}; allowed: 1 to {widest}")
    return settings


def _first_core(system: System, tol: float) -> int:
    model, foreseen = system.model, system.expected_core(tol) / _LAST_OVER_FIRST_CORE
    least = core_reaching(2 * abs(model.U), model.beta, *_FIRST_CORES)
    return max(least, whole_core(min(foreseen, _LARGEST_FIRST_CORE)))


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


def _choose_R(system: System, settings: Settings, sensitivity: float) -> int:
    kind, model, tol = ENGINES[settings.engine], system.model, settings.tol
    least = kind.smallest_automatic_R
    if settings.window is not None:
        least = max((SIZE_PER_WINDOW * settings.window - 1).bit_length(), system.smallest_R)
    for R in range(least, MAX_R + 1):
        if sensitivity * system.box_error(R) <= kind.box_share * tol:
            return R
    tightest = sensitivity * system.box_error(MAX_R) / kind.box_share
    raise ValueError(
        f"tol = {tol:g} cannot be met at U = {model.U:g} and beta = {model.beta:g}: "
        f"the largest box, R = {MAX_R}, allows tol of at least {tightest:.2g}"
    )


def _mixing(mixing: object) -> Mixing:
    if isinstance(mixing, Mixing):
        return mixing
    if mixing is None or isinstance(mixing, str):
        return MIXINGS[checks.choice("mixing", "anderson" if mixing is None else mixing, MIXINGS)]()
    return LinearMixing(checks.positive("mixing", mixing, high=1))
