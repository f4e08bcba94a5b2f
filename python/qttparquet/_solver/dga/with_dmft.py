"""DΓA from the Hamiltonian: DMFT first, and then the lattice around its impurity."""

from dataclasses import replace

from qttparquet._exact.dmft import self_consistent
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._exact.result import impurity_of
from qttparquet._models.model import Model, given_level, users_level, varied
from qttparquet._problems.filling import rising_root
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import ConvergenceError, Solution
from qttparquet._solver.dga.references import around, moves_the_level
from qttparquet._solver.driver import Driver
from qttparquet._solver.run import Report

_SHARE_OF_TOL = 0.01
"""For the density. A cold peak of χ changes by 20 to 50 times as much."""


class WithDmft:
    def __init__(self, request: Request, driver: Driver, report: Report) -> None:
        """`report` is for the cycles of DMFT."""
        assert request.dmft is not None
        self._request, self._model, self._settings = request, request.model, request.dmft
        self._driver, self._report = driver, report

    def solve(self, start: Record | None) -> Solution:
        checkpoint = self._driver.checkpoint
        earlier = checkpoint.record if checkpoint else None
        if earlier and isinstance(earlier.request.reference, ExactImpurity):
            self._settings = replace(self._settings, start=earlier.request.reference)
        if checkpoint and earlier and not earlier.request.knows_its_dmft:
            checkpoint.record = replace(earlier, converged=False)
        if moves_the_level(self._request):
            return self._at_the_level(earlier)
        request = self._around_dmft(self._model)
        self._driver.warn(request.doubts)
        return self._driver.solve(request, start)

    def _around_dmft(self, model: Model) -> Request:
        """The next DMFT then starts from this impurity."""
        impurity = self_consistent(model, self._settings, self._report, self._driver.workers)
        self._settings = replace(self._settings, start=impurity_of(impurity))
        return around(self._request, impurity, model)

    def _at_the_level(self, earlier: Record | None) -> Solution:
        """The ladder's Σ moves the density at a fixed level, while its χ is that of the impurity's
        density. So DMFT takes the level for which the two densities agree.
        """
        model, tol = self._model, self._request.settings.tol
        mismatches: dict[float, float] = {}
        best: list[Solution] = []

        def mismatch(level: float) -> float:
            if level not in mismatches:
                shifted = varied(model, level=users_level(varied(model, level=None), level))
                solution = self._driver.solve(request := self._around_dmft(shifted), None)
                assert request.reference is not None
                mismatches[level] = solution.density - request.reference.propagator.density
                if abs(mismatches[level]) <= min(map(abs, mismatches.values())):
                    best[:] = [solution]
                if self._driver.checkpoint:
                    self._driver.checkpoint.record = None
            return mismatches[level] * (abs(mismatches[level]) > _SHARE_OF_TOL * tol)

        reference = earlier and earlier.request.reference
        first = reference.propagator.level if reference else given_level(model)
        assert first is not None
        stiffness = 2 * (abs(model.U) + 1 / self._request.system.hartree.largest_green)
        step = stiffness * abs(mismatch(first))
        rising_root(mismatch, first, step, _SHARE_OF_TOL * tol * stiffness / 10)
        if (least := min(map(abs, mismatches.values()))) > tol:
            raise ConvergenceError(
                f"no state has level = {model.level}: the densities of the ladder and of its "
                f"impurity jump past each other, and stay {least:.1e} apart; name the density",
                best[0],
            )
        return best[0]
