"""How a run is to be done, with every open choice made."""

from dataclasses import dataclass

from qttparquet._convergence.mixing import Mixing, history_length
from qttparquet._domain.box import Box
from qttparquet._engines import ENGINES
from qttparquet._engines.base import Engine
from qttparquet._support.memory import TooLargeError, memory_limit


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

    def start_engine(self, is_complex: bool, threshold: float) -> Engine:
        """Refuses a run that cannot fit in memory at that relative threshold."""
        engine = ENGINES[self.engine](self.box, is_complex=is_complex, max_bond=self.max_bond)
        needed = engine.memory(threshold, self.threads, history_length(self.mixing))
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
