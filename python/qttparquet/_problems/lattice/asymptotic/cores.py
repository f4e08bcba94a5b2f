"""How large the asymptotic core of a lattice gets, and what its error is."""

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from qttparquet._convergence.resolutions import Resolutions
from qttparquet._convergence.settings import Settings
from qttparquet._domain.box import CORE_PER_WINDOW, MIN_R, whole_core
from qttparquet._problems.lattice.asymptotic.extrapolation import Extrapolation
from qttparquet._support import checks
from qttparquet._support.memory import memory_limit

if TYPE_CHECKING:
    from qttparquet._problems.lattice.system import LatticeSystem

_LARGEST_CORE = 512
"""A run then takes over 50 GB."""
_FIRST_CORES = 12, 32
"""Between these, the first core reaches ν = 2|U|: a smaller one may have no solution."""
_LAST_OVER_FIRST_CORE, _LARGEST_FIRST_CORE = 2.25, 64
"""The error is measured on three, and any more are a waste."""
_USUAL_GROWTH = 1.5
"""A core then costs three times the last, and their solutions differ by twice its error."""
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 2
"""A smaller step would measure little, and a larger one trust a forecast too far."""
_AIMED_SHARE = 0.75
"""Of `tol`; less than is allowed, as a forecast may be off."""
_PLAIN_OVER_ASYMPTOTIC = 10
"""A guess at the error of the first cores, for how far to iterate them; no estimate rests on it."""
_LARGEST_CHEAP_CORE, _MOST_CHEAP_MEMORY = 192, 4e9
"""Beyond these, a cycle takes about as long as one on trains, and far more memory."""
_HOPELESS = 1.5
"""A forecast that exceeds the largest core by this factor will not come true at a smaller one."""
_TELLING_CORE = 64
"""Smaller cores take a second, and at strong coupling their moves forecast nothing yet."""


class CoreSizes(Resolutions):
    judges_on_finer = False

    def __init__(self, settings: Settings, lattice: "LatticeSystem") -> None:
        super().__init__(settings)
        self._lattice, self._own_error = lattice, lattice.own_error(settings.tol)
        self._tail = cache(lattice.tail_beyond)

    def first(self) -> Settings:
        settings, model = self.settings, self._lattice.model
        if self.is_fixed:
            most = _LARGEST_CORE.bit_length() - 1
            core = largest = 2 ** checks.integer(
                "R of engine 'asymptotic'", settings.R, MIN_R, most
            )
        else:
            least = min(
                max(2 * abs(model.U) * model.beta / math.pi, _FIRST_CORES[0]), _FIRST_CORES[1]
            )
            foreseen = self._lattice.expected_core(settings.tol) / _LAST_OVER_FIRST_CORE
            core, largest = (
                whole_core(max(least, min(foreseen, _LARGEST_FIRST_CORE))),
                _LARGEST_CORE,
            )
        settings.require_window(largest // CORE_PER_WINDOW)
        return self.at(core)

    def at(self, size: int) -> Settings:
        return self.settings.with_core(size)

    def size_of(self, settings: Settings) -> int | None:
        return settings.core

    def before(self, size: int) -> list[int]:
        sizes = {whole_core(size / _USUAL_GROWTH**steps - CORE_PER_WINDOW / 2) for steps in (1, 2)}
        return sorted(sizes - {size})

    def error(self, size: int) -> float:
        if self.moves:
            return self._extrapolation.error(size) + self._own_error
        return self._lattice.error_of_plain_box(size.bit_length() - 1)

    def expected_error(self, size: int) -> float:
        return self.error(size) / (1 if self.moves else _PLAIN_OVER_ASYMPTOTIC)

    def is_wide_enough(self, size: int) -> bool:
        return size >= CORE_PER_WINDOW * (self.settings.window or 0)

    def after(self, size: int, memory: Callable[[int], float]) -> int | str:
        needed = self._forecast(size) if len(self.moves) > 1 else _USUAL_GROWTH * size
        needed = max(needed, CORE_PER_WINDOW * (self.settings.window or 0))
        largest, least = self._largest(size, memory(size)), whole_core(_LEAST_GROWTH * size)
        if least > largest or (needed > _HOPELESS * largest and size >= _TELLING_CORE):
            return (
                f"engine 'asymptotic' reached an error of {self.error(size):.1e} with {size} "
                f"frequencies, and tol = {self.settings.tol:g} would take more than the {largest} "
                "that fit here; use engine 'cross' or 'auto', or a larger tol"
            )
        needed = min(max(needed, least), largest)
        # In equal steps, so that the last is no short one.
        steps = math.ceil(math.log(needed / size, _MOST_GROWTH))
        return whole_core(needed if steps == 1 else size * (needed / size) ** (1 / steps))

    @property
    def _extrapolation(self) -> Extrapolation:
        return Extrapolation(self._tail, [*self.measured], self.moves)

    def _forecast(self, core: int) -> float:
        aim, boxes = _AIMED_SHARE * self.settings.tol - self._own_error, self._extrapolation
        sizes = (whole_core(core * 1.05**step) for step in range(1, 100))
        return next((size for size in sizes if boxes.best_case(size) <= aim), math.inf)

    def _largest(self, core: int, used: float) -> int:
        # Half, since the last core is still held, and the mixer may deepen its history.
        largest, memory = _LARGEST_CORE, memory_limit() / 2
        if self.settings.engine_is_free:
            largest, memory = _LARGEST_CHEAP_CORE, min(memory, _MOST_CHEAP_MEMORY)
        return min(largest, whole_core(core * (memory / used) ** (1 / 3)) - CORE_PER_WINDOW)
