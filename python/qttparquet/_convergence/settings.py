"""How a run is to be done, with every open choice made."""

from dataclasses import dataclass, replace
from functools import cached_property

from qttparquet._convergence.mixing import DEEP_MIXING, Mixing, history_length
from qttparquet._domain.box import AsymptoticBox, Box
from qttparquet._domain.cones import Cones
from qttparquet._engines import ENGINES
from qttparquet._engines.base import Engine
from qttparquet._support.memory import TooLargeError, memory_limit

MAX_ITERATIONS = 300
ALL_SHELLS = "all"
_ROUGH_CYCLES = 150
"""From nothing, the hardest models that converged at all took about a hundred."""


@dataclass(frozen=True)
class Settings:
    tol: float
    R: int
    box_is_fixed: bool
    """Whether the solution on this very box, or these nodes, is asked for; as by naming R."""
    engine: str
    max_bond: int | None
    boundary: str
    mixing: Mixing
    max_iterations: int
    threads: int
    window: int | None = None
    """If the user named one."""
    core: int | None = None
    """The size of the grid in a file of the asymptotic engine; None for the others."""
    engine_is_free: bool = False
    """Whether the user left the engine to the solver."""
    nodes: int | None = None
    """On each axis of the cones, with their scale; None for the other engines."""
    scale: float | None = None
    shells: int | str | None = None
    """Of neighbours, whose bonds are the form factors of a lattice; None for the site alone."""

    @cached_property
    def box(self) -> Box:
        if self.nodes and self.scale:
            return Cones(self.R, True, self.window, self.nodes, self.scale)
        if self.core is not None:
            return AsymptoticBox.of(self.core, self.window)
        return Box(self.R, self.boundary == "periodic", self.window)

    def for_engine(self, engine: str) -> "Settings":
        """Without what only the present one has."""
        return replace(self, engine=engine, core=None, nodes=None, scale=None)

    def rough(self, engine: str, tol: float) -> "Settings":
        """For a solution that only shows the way, whatever the user's box and mixing are."""
        return Settings(
            tol, self.R, False, engine, None, "periodic", DEEP_MIXING, _ROUGH_CYCLES, self.threads
        )

    def require_window(self, widest: int) -> None:
        if (self.window or 0) > widest:
            holder = f"R = {self.R}" if self.box_is_fixed else f"engine {self.engine!r}"
            raise ValueError(
                f"window = {self.window} is too wide for {holder}; allowed: 1 to {widest}"
            )

    def memory(self, is_complex: bool, threshold: float, has_mirror: bool) -> float:
        """In bytes, roughly."""
        engine = self.new_engine(is_complex, has_mirror)
        return engine.memory(threshold, self.threads, history_length(self.mixing))

    def start_engine(self, is_complex: bool, threshold: float, has_mirror: bool = False) -> Engine:
        """Refuses a run that cannot fit in memory at that relative threshold."""
        engine = self.new_engine(is_complex, has_mirror)
        needed = self.memory(is_complex, threshold, has_mirror)
        if needed <= (limit := memory_limit()):
            return engine
        remedies = ["a smaller R"] if self.box_is_fixed else []
        remedies.append("engine 'cross'" if engine.exact else "fewer threads")
        if not (self.box_is_fixed and engine.exact):
            remedies.append("a larger tol")
        raise TooLargeError(
            f"engine {self.engine!r} needs about {needed / 1e9:.3g} GB of memory for "
            f"R = {self.R} and tol = {self.tol:g}, but {limit / 1e9:.3g} GB are allowed "
            f"here; use {' or '.join(remedies)}"
        )

    def new_engine(self, is_complex: bool, has_mirror: bool) -> Engine:
        return ENGINES[self.engine](
            self.box, is_complex=is_complex, max_bond=self.max_bond, has_mirror=has_mirror
        )
