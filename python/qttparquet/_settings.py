"""The arguments of `solve`, checked, and with every open choice made."""

from dataclasses import dataclass

from qttparquet import _checks
from qttparquet._box_error import MAX_R, MIN_R, box_error, smallest_R
from qttparquet._engines import ENGINES
from qttparquet._matsubara import Box
from qttparquet._mixing import MIXINGS, LinearMixing, Mixing
from qttparquet._models import AndersonImpurity, HubbardAtom, Model
from qttparquet._workers import default_threads

MAX_THREADS = 1024
MAX_ITERATIONS = 300


@dataclass(frozen=True)
class Settings:
    tol: float
    R: int
    box_is_fixed: bool
    """Whether the user named R, and so asked for the solution on that box."""
    engine: str
    max_bond: int | None
    boundary: str
    mixing: Mixing
    max_iterations: int
    threads: int

    @property
    def box(self) -> Box:
        return Box(self.R, self.boundary == "periodic")


def settle(
    model: Model,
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
    if not isinstance(model, HubbardAtom | AndersonImpurity):
        raise TypeError(f"model must be a HubbardAtom or an AndersonImpurity, got {model!r}")
    engine = _checks.choice("engine", engine, ENGINES)
    tol = _tolerance(tol, engine)
    if max_bond is not None and ENGINES[engine].exact:
        raise ValueError(
            f"max_bond = {max_bond!r} means nothing to engine {engine!r}; allowed: None"
        )
    return Settings(
        tol=tol,
        R=_choose_R(model, tol, engine) if R is None else _checks.integer("R", R, MIN_R, MAX_R),
        box_is_fixed=R is not None,
        engine=engine,
        max_bond=None if max_bond is None else _checks.integer("max_bond", max_bond, 1, 2**31),
        boundary=_checks.choice("boundary", boundary, ("periodic", "open")),
        mixing=_mixing(mixing),
        max_iterations=_checks.integer("max_iterations", max_iterations, 1),
        threads=default_threads()
        if threads is None
        else _checks.integer("threads", threads, 1, MAX_THREADS),
    )


def _tolerance(tol: object, engine: str) -> float:
    value, tightest = _checks.positive("tol", tol, low=0), ENGINES[engine].tightest_tol
    if value >= 1:
        raise ValueError(f"tol = {value:g} asks for no accuracy; allowed: {tightest:g} to below 1")
    if value < tightest:
        raise ValueError(
            f"tol = {value:g} cannot be met in double precision by engine {engine!r}; "
            f"allowed: {tightest:g} to below 1"
        )
    return value


def _choose_R(model: Model, tol: float, engine: str) -> int:
    kind = ENGINES[engine]
    R = smallest_R(model, kind.box_share * tol, kind.smallest_automatic_R)
    if R is None:
        tightest = box_error(model, MAX_R) / kind.box_share
        raise ValueError(
            f"tol = {tol:g} cannot be met at U = {model.U:g} and beta = {model.beta:g}: "
            f"the largest box, R = {MAX_R}, allows tol of at least {tightest:.2g}"
        )
    return R


def _mixing(mixing: object) -> Mixing:
    if isinstance(mixing, Mixing):
        return mixing
    if mixing is None or isinstance(mixing, str):
        return MIXINGS[
            _checks.choice("mixing", "anderson" if mixing is None else mixing, MIXINGS)
        ]()
    return LinearMixing(_checks.positive("mixing", mixing, high=1))
