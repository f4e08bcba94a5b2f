"""The one call that solves a model."""

import inspect
import math
import os
import sys
import traceback
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path
from typing import Any

from qttparquet._analysis.orbitals.measured import OrbitalVertex
from qttparquet._convergence.mixing import Mixing
from qttparquet._convergence.settings import MAX_ITERATIONS
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.dmft.run import reporter_of_dmft
from qttparquet._models.given_vertex import GivenChannel
from qttparquet._models.model import Model, orbitals_of, shape_of
from qttparquet._results.measured import MeasuredVertex
from qttparquet._results.request import DmftSettings
from qttparquet._results.solution import Solution, record_of
from qttparquet._solver import sizes
from qttparquet._solver.arguments import (
    USUAL_BOUNDARY,
    USUAL_ENGINE,
    check_request,
    ranks_for,
)
from qttparquet._solver.checkpoint import Checkpoint
from qttparquet._solver.dga.with_dmft import WithDmft, with_other_bath
from qttparquet._solver.driver import Driver
from qttparquet._solver.methods import require_physical
from qttparquet._solver.progress import reporter
from qttparquet._solver.run import Report
from qttparquet._support.ownership import InUseError, owning
from qttparquet._support.ranks import Ranks, is_mpi_job
from qttparquet._support.stages import Stages, folder_beside
from qttparquet._support.workers import start_workers


def solve(
    model: Model,
    tol: float | None = None,
    *,
    method: str | None = None,
    R: int | None = None,
    engine: str = USUAL_ENGINE,
    window: int | None = None,
    max_bond: int | None = None,
    irreducible: str | os.PathLike[str] | Mapping[str, GivenChannel] | MeasuredVertex | None = None,
    reference: Diagonalized | MeasuredVertex | OrbitalVertex | DmftSettings | None = None,
    causal: bool = True,
    infinite: bool = False,
    shells: int | str | None = None,
    boundary: str = USUAL_BOUNDARY,
    mixing: Mixing | str | float | None = None,
    max_iterations: int = MAX_ITERATIONS,
    start: Solution | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: bool | Report | None = None,
    mpi: bool | object = True,
) -> Solution:
    """Solves the parquet equations of a model to a given accuracy.

    For a fully irreducible vertex Λ, it iterates Φ = Γ χ0 F, F = Γ + Φ and Γ = Λ + (the Φ of the
    other channels) together with the equations of Dyson and of Schwinger and Dyson.

    On one machine the same input gives the same output bit for bit, with any number of threads.
    While it runs, it holds the BLAS libraries to one thread.

    Args:
        model: A `HubbardAtom`, an `AndersonImpurity` or a `HubbardModel`.
        tol: The accuracy. Every vertex is within `tol` times the largest vertex value, and Σ within
            `tol` times U, or V if that is larger, of the solution on all frequencies. On cones that
            holds at any index, and χ and Z have a relative error below `tol`; on a box it holds in
            the window. By default it is 1e-4 for "parquet", and else 1e-3. Where the run finds its
            own impurity, the bath of that grows until its error is within `tol` too. For several
            orbitals that default is 1e-2, or with a warning what their largest bath gives.
        method: "parquet" for the parquet equations. On a lattice "dmft", or "ladder" for ladder
            DΓA. On a lattice or for an `AndersonImpurity`, "dual-ladder" or "dual-parquet" for
            dual fermions. All but the first find an impurity unless they have a `reference`. The
            default is the first as far as it holds: a lattice beyond about U = 5t is refused, and
            an unphysical solution is an error. Naming it, or `irreducible`, makes both a warning.
        R: For an `engine` with a box, that holds 2^R frequencies on each axis, with R from 3 to 40.
            By default it follows from `tol`; if it is given, `tol` refers to the solution on that
            box. Cones have no box, and only hand it on to `Solution.train`.
        engine: "cones" interpolates each vertex where it is smooth, and needs no box. It is the
            fastest, and leaves a Λ or a bath that is too rough for it to "cross". That has tensor
            trains, which start from cones and are corrected by them; "cross-alone" takes no such
            help. "svd" is the scheme of Rohshap et al., and "dense" has plain grids. "auto" takes
            cones, or "cross" with a `max_bond`. A lattice and dual fermions have only cones.
        window: `tol` is to hold for -window ≤ n, n2, m < window. By default it is the window of
            the box that `tol` takes, which is thousands for trains. Cones are as accurate beyond
            it, and give 32.
        max_bond: A cap on the bond dimensions of the vertices.
        irreducible: "exact" for the half-filled atom's Λ, which is its own default; "parquet" for
            the bare interaction, the default otherwise; or your own. That maps the channels "d",
            "m", "s" and "t", or the first two alone, to functions of flat integer arrays
            (n, n2, m), to numbers, or to arrays, which continue with the bare interaction. It may
            also name an .npz or HDF5 file of such arrays, or be a `MeasuredVertex` or its file,
            whose Λ cones take as a smooth fit. A lattice takes "exact" and a measured
            vertex as a `reference`.
        reference: The impurity from `dmft`, `diagonalize` or `read_vertex` that gives all local
            diagrams. Unless another method is named this is parquet DΓA, solved as a difference
            from it, so that no divergence of its Γ or Λ matters. It must have the same U and β. One
            of `dmft` keeps its bath, whose error enters the `error_estimate`.
        causal: Whether a lattice's result holds the nearest causal Σ(k), where the approximation
            leaves the causal functions. False gives the Σ of the equations as it is.
        infinite: Whether a lattice grows from its size, until that no longer matters within `tol`.
            The solution has the last size, and its error has the `size_error`. An axis of one or
            two cells stays as it is.
        shells: For a lattice, the shells of neighbours whose bonds are kept as form
            factors, from 0 to 30; or "all" for the whole dependence on three momenta, which only a
            few sites allow. By default 0, or the least that hold V.
        boundary: Whether a vertex beyond the box is "periodic", or zero ("open"). It means
            nothing to cones.
        mixing: "anderson" (the default, with a longer history on cones), "linear", the weight of
            linear mixing, an `AndersonMixing` or a `LinearMixing`. On cones also "newton", each of
            whose cycles runs the equations up to 100 times. A lost run of parquet DΓA turns
            to that.
        max_iterations: The most cycles of this call.
        start: A solution to continue from, of any model, box, engine and `tol`. Where the equations
            have several solutions, such as a metal and an insulator, it decides which is found.
        checkpoint: A file that is rewritten after each cycle, and stays unless the run diverged.
            If it exists, the run goes on from it; then the model, Λ, `engine`, `boundary`, `tol`,
            `window` and `R` must be the same. One run at a time may use it.
        threads: By default the usable cores, up to OMP_NUM_THREADS.
        progress: True for a display on standard error, or a function that is given each `Cycle`.
        mpi: A communicator of mpi4py, all of whose ranks make this call. If they ask for the same
            lattice, they share the work; each gets the solution, or an error if one fails.
            Without one, a rank solves alone. Under `mpiexec`, True then lets ranks name one
            `checkpoint`, which the first to come writes; False refuses the others.

    Returns:
        The converged `Solution`; for a lattice a `LatticeSolution`, or on a density of states a
        `LocalSolution`.

    Raises:
        ConvergenceError: If the iteration diverges, stalls or runs out of cycles, if no solution
            can be followed to this U, if `tol` takes more nodes or bath levels than fit, or if the
            solution is unphysical and no method is named. It carries the best result.
        ValueError: Before any work, if an argument or a file is bad, `tol` cannot be met, the
            run cannot fit in memory, or the lattice needs a method to be named.
        OSError: If the checkpoint cannot be written, or is in use.
        RuntimeError: If another rank of the communicator has failed.
        TypeError: Before any work, if an argument has the wrong type.
        KeyboardInterrupt: On Ctrl-C, also from inside the compiled core.

    Warns:
        RuntimeWarning: If the solution is not unique, or unphysical; if the atom lies beyond its
            first vertex divergence; if your Λ breaks crossing symmetry by more than `tol`; if at
            its highest frequencies it is off the bare interaction by 30% or by a power of β; if you
            named "cones" and trains took over; if the reference is not DMFT's solution; or if Σ(k)
            is not causal.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), tol=1e-2)
        >>> print(f"{solution.Gamma['d'](0, -1, 0):.1f}")
        0.8
    """
    everyone = _ranks(mpi)
    with everyone.together():
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False or a function, got {progress!r}")
        if not (start is None or isinstance(start, Solution)):
            raise TypeError(f"start must be a Solution, got {start!r}")
        if not (checkpoint is None or isinstance(checkpoint, str | os.PathLike)):
            raise TypeError(f"checkpoint must be the name of a file, got {checkpoint!r}")
        options: dict[str, Any] = {"method": method, "causal": causal, "R": R, "engine": engine}
        options |= {"window": window, "max_bond": max_bond, "irreducible": irreducible}
        options |= {"reference": reference, "shells": shells, "boundary": boundary}
        options |= {"mixing": mixing, "max_iterations": max_iterations, "threads": threads}
        request, vertex = check_request(model, tol, infinite=infinite, **options)
        if (
            start
            and record_of(start).request.system.is_for_dmft_alone
            and request.theory.is_iterated
        ):
            raise ValueError(
                "a start on a density of states has no vertices; DMFT and the ladder take it"
            )
        if start and orbitals_of(start.model) != orbitals_of(model):
            counts = (orbitals_of(x) or "numbers for one" for x in (start.model, model))
            raise ValueError("start has other orbitals than the model: {} and {}".format(*counts))
        ranks = ranks_for(request, everyone)
    settings, first = request.settings, record_of(start) if start else None
    warn = _Warner()
    if request.size_error is not None:
        options |= {"progress": progress, "mpi": mpi}
        solution = _on_all_sizes(model, settings.tol, start, checkpoint, options)
        warn(solution.warnings)
        return solution
    with ranks.together(), ExitStack() as owned:
        file = None
        if checkpoint is not None:
            may_share = mpi is not False and (is_mpi_job() or everyone.count > 1)
            is_owner = not ranks.index and _owns(Path(checkpoint), owned, may_share)
            file = Checkpoint(Path(checkpoint), request, is_owner)
        warn(request.doubts)
        neighbours = ranks.on_these_cores()  # every rank must ask, whatever its `threads`
        threads = threads or max(1, settings.threads // neighbours)
        if ranks.index and not callable(progress):  # the first speaks for all
            progress = None
        folder = (
            folder_beside(Path(checkpoint)) if checkpoint and file and file.is_written else None
        )
        stages = Stages(folder, progress is True)
        with (
            reporter(progress, settings) as report,
            start_workers(threads, ranks, stages) as workers,
        ):
            driver = Driver(vertex, workers, report, file, warn)
            if request.dmft:
                is_all = request.system.is_for_dmft_alone and callable(progress)
                of_dmft = reporter_of_dmft(progress if is_all else progress is True)
                solution = WithDmft(request, driver, of_dmft).solve(first)
            else:
                solution = driver.solve(with_other_bath(request, driver), first)
        stages.forget()
    if method is None and irreducible is None:
        require_physical(solution)
    warn(solution.warnings)
    return solution


def _on_all_sizes(
    model: Model,
    tol: float,
    start: Solution | None,
    checkpoint: str | os.PathLike[str] | None,
    options: Mapping[str, Any],
) -> Solution:
    """Each size has a checkpoint of its own, in a hidden folder beside that which was named."""
    stages = Stages(None if checkpoint is None else folder_beside(Path(checkpoint)))

    def on_one_size(model: Model, start: Solution | None) -> Solution:
        size = " × ".join(map(str, shape_of(model)))
        if options["progress"] is True:
            print(f"lattice of {size}", file=sys.stderr, flush=True)
        if stages.folder:
            stages.folder.mkdir(exist_ok=True)
        path = stages.folder and stages.folder / f"{math.prod(shape_of(model))}.h5"
        with warnings.catch_warnings(action="ignore"):  # the last solution has its warnings
            return solve(model, sizes.SHARE * tol, start=start, checkpoint=path, **options)

    solution = sizes.on_infinite_lattice(on_one_size, model, tol, start)
    stages.forget()
    return solution


def _ranks(mpi: object) -> Ranks:
    if isinstance(mpi, Ranks):
        return mpi
    if hasattr(mpi, "allgather"):
        return Ranks(mpi)
    if mpi not in (True, False, None):
        raise TypeError(f"mpi must be a communicator, True or False, got {mpi!r}")
    return Ranks()


def _owns(checkpoint: Path, owned: ExitStack, may_share: bool) -> bool:
    try:
        owned.enter_context(owning(checkpoint))
    except InUseError:
        if not may_share:
            raise
        return False
    return True


class _Warner:
    """Says each thing once, as soon as it is known, and at the line of the user's call."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, messages: Iterable[str]) -> None:
        frames = traceback.walk_stack(inspect.currentframe())
        callers = (frame.f_globals.get("__name__", "") for frame, _ in frames)
        depth = sum(1 for _ in takewhile(lambda name: name.startswith("qttparquet"), callers))
        for message in messages:
            if message not in self._said:
                self._said.add(message)
                warnings.warn(message, RuntimeWarning, stacklevel=depth + 1)
