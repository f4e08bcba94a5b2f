"""Checks the arguments of `solve` that say what is to be solved, and makes every open choice."""

import numpy as np

from qttparquet._convergence.mixing import MIXINGS, LinearMixing, Mixing
from qttparquet._convergence.settings import Settings
from qttparquet._domain.box import MAX_R, MIN_R
from qttparquet._engines import ENGINES
from qttparquet._models.irreducible import Irreducible, choose_irreducible
from qttparquet._models.model import Model
from qttparquet._problems import problem_type
from qttparquet._readers.vertex_arrays import read_vertex_arrays, vertex_file
from qttparquet._results.request import Request, System
from qttparquet._support import checks
from qttparquet._support.workers import default_threads

DEFAULT_TOL = 1e-4
MAX_ITERATIONS = 300
MAX_THREADS = 1024


def check_request(
    model: Model, tol: object = DEFAULT_TOL, irreducible: object = None, **options: object
) -> tuple[Request, Irreducible]:
    system = problem_type(model).system_type(model)
    settings = _check_settings(system, tol=tol, **options)
    if path := vertex_file(irreducible):
        irreducible = read_vertex_arrays(path, model)
    vertex = choose_irreducible(
        irreducible, model, system.irreducible_names, settings.box, settings.tol
    )
    signature = np.zeros(0, complex) if vertex.given is None else vertex.given.signature()
    return Request(system, settings, vertex.name, signature, vertex.doubts), vertex


def _check_settings(
    system: System,
    *,
    tol: object,
    R: object = None,
    engine: object = "cross",
    max_bond: object = None,
    boundary: object = "periodic",
    mixing: object = None,
    max_iterations: object = MAX_ITERATIONS,
    threads: object = None,
) -> Settings:
    engine = checks.choice("engine", engine, ENGINES)
    tol = _tolerance(tol, engine)
    if max_bond is not None and ENGINES[engine].exact:
        raise ValueError(
            f"max_bond = {max_bond!r} means nothing to engine {engine!r}; allowed: None"
        )
    return Settings(
        tol=tol,
        R=_choose_R(system, tol, engine) if R is None else checks.integer("R", R, MIN_R, MAX_R),
        box_is_fixed=R is not None,
        engine=engine,
        max_bond=None if max_bond is None else checks.integer("max_bond", max_bond, 1, 2**31),
        boundary=checks.choice("boundary", boundary, ("periodic", "open")),
        mixing=_mixing(mixing),
        max_iterations=checks.integer("max_iterations", max_iterations, 1),
        threads=default_threads()
        if threads is None
        else checks.integer("threads", threads, 1, MAX_THREADS),
    )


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


def _choose_R(system: System, tol: float, engine: str) -> int:
    kind, model = ENGINES[engine], system.model
    for R in range(kind.smallest_automatic_R, MAX_R + 1):
        if system.box_error(R) <= kind.box_share * tol:
            return R
    tightest = system.box_error(MAX_R) / kind.box_share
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
