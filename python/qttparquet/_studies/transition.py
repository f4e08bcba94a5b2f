"""The search for a critical temperature."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qttparquet._models.lattice import HubbardModel, band_width
from qttparquet._models.model import Model, resized, shape_of, varied
from qttparquet._results.solution import ConvergenceError
from qttparquet._solver.sizes import error_of_size, larger
from qttparquet._studies.crossing import Crossing, Point, crossing
from qttparquet._studies.instability import ORDERS, PAIRS, Leading, leading
from qttparquet._studies.runs import Folder, Runs
from qttparquet._support import checks
from qttparquet._support.memory import TooLargeError
from qttparquet._support.types import Reals

_STEP = 1.8
"""The largest ratio of two temperatures in turn."""
_MOST_POINTS = 20
_WIDTH_OVER_COLDEST = 800
"""That is β = 100 on a square lattice, beyond which a bath takes many minutes."""
_FARTHEST = 10
"""The coldest temperature over the lowest that is worth extrapolating to."""
_ROUGHEST, _FINEST = 3e-2, 1e-4
"""Of an eigenvalue, and of the `tol` of a solution."""
_SHARE, _SHARE_OF_DISTANCE = 0.3, 0.25
"""Of the error of Tc, for each of the solution and the size; and of the way to an extrapolated Tc,
for what that cannot be better than."""


@dataclass(frozen=True)
class CriticalTemperature:
    """Where an order sets in. `critical_temperature` makes it, and its `str` says what was found.

    Args:
        T: That temperature; zero if there is no transition.
        error: It covers the solutions with their baths, the size, and any extrapolation. Without
            a transition it is the lowest temperature that was solved.
        is_extrapolated: Whether no eigenvalue that was worked out lies beyond 1.
        message: The same in a sentence, with the symmetry or the momentum of the order.
        temperatures: Those that were solved, in falling order.
        eigenvalues: The leading one at each, which reaches 1 at the transition.
        errors: Those of the eigenvalues.
        sizes: The shape of the lattice at each.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=4, beta=2, lattice=qp.SquareLattice(8))
        >>> print(qp.critical_temperature(model, "m", method="ladder").T)
        0.0
    """

    T: float
    error: float
    is_extrapolated: bool
    message: str
    temperatures: Reals = field(repr=False, compare=False)
    eigenvalues: Reals = field(repr=False, compare=False)
    errors: Reals = field(repr=False, compare=False)
    sizes: list[tuple[int, ...]] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.message


def critical_temperature(
    model: HubbardModel,
    order: str,
    *,
    symmetry: str | None = None,
    method: str | None = None,
    tol: float = 0.05,
    coldest: float | None = None,
    infinite: bool = True,
    folder: Folder = None,
    progress: bool | None = None,
    **options: Any,
) -> CriticalTemperature:
    """Finds the temperature at which pairs condense, or spins or charges order.

    It chooses its temperatures and their accuracy, and starts each from the last. For pairs it
    follows the eigenvalue of `pairing`, and for an order the zero of 1/χ at its peak.

    Args:
        model: A `HubbardModel`. The search begins at its temperature and with its size.
        order: "singlet" or "triplet" for pairs, "m" for spins, or "d" for charge and orbitals.
        symmetry: That of the gap, such as "d"; by default the leading one.
        method: As for `solve`.
        tol: The error of Tc, over Tc.
        coldest: The lowest temperature to solve at, below which it extrapolates. By default it is
            the width of the bands over 800.
        infinite: Whether the lattice grows until its size no longer matters.
        folder: It keeps each solution, and a search that is begun again goes on from those.
        progress: Whether to show each eigenvalue on standard error; by default on a terminal.
        options: Further arguments of `solve`, such as `shells` or `threads`.

    Returns:
        The `CriticalTemperature`, whose `T` is zero if there is no transition.

    Raises:
        ValueError: Before any work, if an argument is bad or the model is not fit for it.
        ConvergenceError: If there is no solution at the first temperature.

    Warns:
        RuntimeWarning: If the error exceeds `tol`, with the cause.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2, beta=6, lattice=qp.BetheLattice())
        >>> print(f"{qp.critical_temperature(model, 'm', method='dmft').T:.1f}")
        0.1
    """
    if not isinstance(model, HubbardModel):
        raise TypeError(f"only a HubbardModel has a critical temperature, got {model!r}")
    is_pairing, shape = checks.choice("order", order, ORDERS) in PAIRS, shape_of(model)
    tol = checks.positive("tol", tol, 1e-3, 1)
    if symmetry is not None and not is_pairing:
        raise ValueError(f"symmetry is that of a gap, and the order {order!r} has none")
    if is_pairing and not shape:
        raise ValueError("pairing needs momenta, and a density of states has none")
    if coldest is None:
        coldest = min(band_width(model) / _WIDTH_OVER_COLDEST or math.inf, 1 / model.beta)
    coldest = checks.positive("coldest", coldest, high=1 / model.beta)
    runs = Runs(folder, progress, method=method, **options)
    runs.require_valid(model, _ROUGHEST)
    is_critical = method != "dmft" and not is_pairing
    if is_critical and order == "m" and sum(x > 2 for x in shape) < 3:
        none = np.zeros(0)
        message = "no transition: in fewer than three dimensions, spins order only at T = 0"
        return CriticalTemperature(0.0, 0.0, False, message, none, none, none, [])
    search = _Search(model, order, symmetry, runs, bool(infinite and shape))
    found, cause = search.run(tol, coldest, is_critical)
    result = search.result(found)
    if found and result.error > tol * result.T:
        warnings.warn(f"{result}. That misses tol = {tol:g}: {cause}", RuntimeWarning, stacklevel=2)
    elif not result.T and coldest < min(search.points).T:
        warnings.warn(f"{result}; {cause}", RuntimeWarning, stacklevel=2)
    return result


class _Search:
    def __init__(
        self, model: Model, order: str, symmetry: str | None, runs: Runs, grows: bool
    ) -> None:
        self._model, self._order, self._symmetry = model, order, symmetry
        self._runs, self._grows = runs, grows
        self.points: list[Point] = []
        self._about: dict[Point, tuple[str, tuple[int, ...]]] = {}
        self._error_over_tol, self._fell_short = 1.0, False

    def run(self, tol: float, coldest: float, is_critical: bool) -> tuple[Crossing | None, str]:
        """The best estimate, and why it is no better."""
        T, wanted, found = 1 / self._model.beta, _ROUGHEST, None
        for _ in range(_MOST_POINTS):
            try:
                point = self._point(T, wanted)
            except (ConvergenceError, ValueError) as error:
                if not self.points:
                    raise
                return found, f"at T = {T:.4g}, {error}"
            if not math.isfinite(point.error):
                if self.points:
                    return found, f"at T = {T:.4g}, spins or charges have ordered first"
                T *= _STEP
                continue
            is_repeated = any(x.T == T for x in self.points)
            self.points = [x for x in self.points if x.T != T] + [point]
            found = crossing(self.points, self._order in PAIRS, is_critical)
            if found and found.error <= tol * found.T and (is_critical or self._has_both_sides):
                return found, ""
            if found and coldest / _FARTHEST > found.T:
                found = None
            following = self._following(found, tol, is_critical)
            if (
                len(self.points) < 3 and coldest == min(self.points).T
            ):  # a slope and its curvature need three
                T = max(self.points).T * math.sqrt(_STEP)
                continue
            following = max(following, coldest)
            if found:
                distance = _SHARE_OF_DISTANCE * abs(math.log(following / found.T))
                wanted = min(_SHARE * found.slope * max(tol, distance), _ROUGHEST)
            is_near = abs(math.log(following / T)) < tol
            last = min(self.points)
            if following == last.T == coldest and (is_repeated or last.error <= 3 * wanted):
                return found, f"it was not solved below coldest = {coldest:.4g}"
            if is_near and self._fell_short and (is_critical or self._has_both_sides):
                return found, "the largest bath or lattice leaves that error"
            T = following
        return found, f"{_MOST_POINTS} temperatures did not settle it"

    def result(self, found: Crossing | None) -> CriticalTemperature:
        points = sorted(self.points, reverse=True)
        temperatures, eigenvalues, errors = np.transpose(points)
        table = temperatures, eigenvalues, errors, [self._about[x][1] for x in points]
        if found is None:
            T, value, _ = points[-1]
            message = f"no transition down to T = {T:.4g}, where the eigenvalue is {value:.3g}"
            return CriticalTemperature(0.0, T, False, message, *table)
        message = f"Tc = {found.T:.4g} ± {found.error:.2g} for {self._order}, "
        message += self._about[found.nearest][0]
        if not self._has_both_sides:
            T, value, _ = found.nearest
            message += f"; extrapolated from the eigenvalue {value:.3g} at T = {T:.4g}"
        return CriticalTemperature(found.T, found.error, not self._has_both_sides, message, *table)

    @property
    def _has_both_sides(self) -> bool:
        return len({x.eigenvalue < 1 for x in self.points}) == 2

    def _following(self, found: Crossing | None, tol: float, is_critical: bool) -> float:
        """A little past the estimate, to enclose it; with critical fluctuations only half-way."""
        (lowest, *_), (highest, of_highest, _) = min(self.points), max(self.points)
        if found is None:
            return highest * _STEP if of_highest >= 1 else lowest / _STEP
        T = found.T * (1 + tol / 2) ** (1 if found.nearest.eigenvalue >= 1 else -1)
        if is_critical:
            T = min((found.T + lowest) / 2, lowest / (1 + tol))
        return float(f"{min(max(T, lowest / _STEP), highest * _STEP):.4g}")

    def _point(self, T: float, wanted: float) -> Point:
        """The lattice grows until the eigenvalue moves by less than is wanted."""
        tol = float(f"{min(max(wanted / self._error_over_tol, _FINEST), _ROUGHEST):.1g}")
        model, changes = varied(self._model, beta=1 / T), list[float]()
        found, error = self._leading(model, tol), 0.0
        while self._grows and math.isfinite(found.error) and (not changes or error > wanted):
            try:
                if (following := larger(model)) is None:
                    break
                last, found = found, self._leading(following, tol)
            except TooLargeError:
                break
            self._model, model = resized(self._model, shape_of(model)), following
            changes.append(abs(found.eigenvalue - last.eigenvalue))
            error = error_of_size(changes)
        self._fell_short = max(error, found.error) > 2 * wanted
        point = Point(T, found.eigenvalue, found.error + error)
        self._about[point] = found.name, shape_of(model)
        return point

    def _leading(self, model: Model, tol: float) -> Leading:
        solution = self._runs.solve(model, tol)
        found = leading(solution, self._order, self._symmetry)
        if 0 < found.error < math.inf and solution.error_estimate:
            self._error_over_tol = found.error / solution.error_estimate
        size = " × ".join(map(str, shape_of(model)))
        self._runs.say(
            f"T = {1 / model.beta:<9.4g}{size:<14}eigenvalue {found.eigenvalue:.4f} ± "
            f"{found.error:.1e}  {found.name}"
        )
        return found
