"""A lattice from the Hamiltonian: DMFT first, with as large a bath as the result needs."""

from dataclasses import replace

from qttparquet._dyson.filling import rising_root
from qttparquet._exact.base import Exact
from qttparquet._exact.diagonalize import result_of
from qttparquet._exact.diagonalized import impurity_of
from qttparquet._exact.dmft.baths import Baths, is_insulator
from qttparquet._exact.dmft.run import converged, out_of_levels, self_consistent
from qttparquet._exact.dmft.solution import local_solution
from qttparquet._models.model import Model, given_level, users_level, varied
from qttparquet._results.record import Record
from qttparquet._results.request import DmftSettings, OtherBath, Request
from qttparquet._results.solution import ConvergenceError, Solution, record_of, revised
from qttparquet._solver.dga.references import around, moves_the_level
from qttparquet._solver.driver import Driver
from qttparquet._solver.refinement import SHARE_OF_BATH, SmallBathError
from qttparquet._solver.run import Report

_SHARE_OF_TOL = 0.01
"""For the density. A cold peak of χ changes by 20 to 50 times as much."""
_MISFIT_OVER_TOL = 2
"""Of the first bath that is tried. A larger misfit hardly ever meets `tol`."""
_CYCLES_OVER_TOL, _TIGHTEST_CYCLES = 1e-3, 1e-8
"""For the residual of DMFT, unless the user named one. The fit of a bath has noise beyond that."""


class WithDmft:
    def __init__(self, request: Request, driver: Driver, report: Report) -> None:
        """`report` is for the cycles of DMFT."""
        assert request.dmft is not None
        self._request, self._model, self._settings = request, request.model, request.dmft
        self._driver, self._report, self._tol = driver, report, request.settings.tol
        if self._settings.tol == DmftSettings.tol:
            wanted = min(DmftSettings.tol, max(_CYCLES_OVER_TOL * self._tol, _TIGHTEST_CYCLES))
            self._settings = replace(self._settings, tol=wanted)

    def solve(self, start: Record | None) -> Solution:
        checkpoint = self._driver.checkpoint
        earlier = checkpoint.record if checkpoint else None
        for record in filter(None, (start, earlier)):
            if isinstance(impurity := record.request.reference, Exact):
                self._start_from(impurity)
        start = start if self._request.theory.is_iterated else None
        if checkpoint and earlier and not earlier.request.knows_its_dmft:
            checkpoint.record = replace(earlier, converged=False)
        if self._request.system.is_for_dmft_alone:
            return self._alone()
        baths = self._baths(self._model)
        reached = earlier and earlier.request.reference
        if isinstance(reached, Exact):
            sites = reached.bath_sites
        else:
            sites = baths.fewest_sites(_MISFIT_OVER_TOL * self._tol)
        if moves_the_level(self._request):
            return self._at_the_level(sites, earlier)
        return self._grown(baths, sites, self._model, start)

    def _start_from(self, impurity: Exact) -> None:
        """Unless it has left the phase that the user named."""
        named = self._settings.start
        if not isinstance(named, str) or is_insulator(named) == is_insulator(impurity):
            self._settings = replace(self._settings, start=impurity)

    def _baths(self, model: Model) -> Baths:
        return Baths(model, self._settings, self._report, self._driver.workers)

    def _alone(self) -> Solution:
        baths = self._baths(self._model)
        try:
            impurity = self_consistent(baths, self._tol, self._tol)
        except ConvergenceError as error:
            best = local_solution(self._request, impurity_of(error.solution), baths.history, False)
            raise ConvergenceError(str(error), best) from None
        return local_solution(self._request, impurity, baths.history, True)

    def _grown(self, baths: Baths, sites: int, model: Model, start: Record | None) -> Solution:
        """With so many levels or more. The next DMFT then starts from this impurity."""
        allowed = float("inf") if self._settings.bath_sites else SHARE_OF_BATH * self._tol
        impurity = converged(baths, sites)
        while True:
            self._settings = replace(self._settings, start=impurity)
            other = OtherBath(*baths.comparison(impurity), allowed)
            request = replace(around(self._request, result_of(impurity), model), other_bath=other)
            self._driver.warn(request.doubts)
            try:
                return self._driver.solve(request, start)
            except SmallBathError as found:
                error, start = found.error, found.reached
            self._forget_checkpoint()
            if (more := baths.more_sites(sites, error / allowed)) is not None:
                impurity = converged(baths, sites := more)
            elif self._settings.may_fall_short:
                allowed = float("inf")
            else:
                raise self._best(replace(request, other_bath=None, bath_error=error), impurity)

    def _best(self, request: Request, impurity: Exact) -> ConvergenceError:
        """Its nodes need be no finer than its bath."""
        error = request.bath_error
        settings = replace(request.settings, tol=min(max(self._tol, error / 2), 0.1))
        solution = replace(self._driver, checkpoint=None).solve(
            replace(request, settings=settings), None
        )
        record = record_of(solution)
        asked = replace(record.request, settings=replace(record.request.settings, tol=self._tol))
        return ConvergenceError(
            out_of_levels(impurity, error, self._tol),
            revised(solution, replace(record, request=asked, converged=False)),
        )

    def _forget_checkpoint(self) -> None:
        """It is that of another impurity."""
        if self._driver.checkpoint:
            self._driver.checkpoint.record = None

    def _at_the_level(self, sites: int, earlier: Record | None) -> Solution:
        """The ladder's Σ moves the density at a fixed level, while its χ is that of the impurity's
        density. So DMFT takes the level for which the two densities agree.
        """
        model, tol = self._model, self._tol
        mismatches: dict[float, float] = {}
        best: list[Solution] = []

        def mismatch(level: float) -> float:
            nonlocal sites
            if level not in mismatches:
                shifted = varied(model, level=users_level(varied(model, level=None), level))
                solution = self._grown(self._baths(shifted), sites, shifted, None)
                impurity = record_of(solution).request.reference
                assert isinstance(impurity, Exact)
                sites = impurity.bath_sites
                mismatches[level] = solution.density - impurity.propagator.density
                if abs(mismatches[level]) <= min(map(abs, mismatches.values())):
                    best[:] = [solution]
                self._forget_checkpoint()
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


def with_other_bath(request: Request, driver: Driver) -> Request:
    """For a reference that the user took from `dmft`, so that the run measures its bath's error."""
    impurity = request.reference
    if not (isinstance(impurity, Exact) and impurity.origin):
        return request
    model, settings = impurity.origin.model or request.model, DmftSettings(start=impurity)
    baths = Baths(model, settings, lambda _: None, driver.workers)
    return replace(request, other_bath=OtherBath(*baths.comparison(impurity), float("inf")))
