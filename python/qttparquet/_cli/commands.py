"""The commands that work on one run or one result."""

import argparse
import io
import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path

from qttparquet import _exports, plot
from qttparquet._analysis.read import read_vertex
from qttparquet._cli.at_momentum import AtMomentum
from qttparquet._cli.job import checkpoint_beside, owning_files, request_of, run_job
from qttparquet._cli.launcher import join_ranks
from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.runfile import RunFile
from qttparquet._cli.summary import (
    describe_origin,
    describe_settings,
    summarise,
    summarise_exact,
    summarise_measured,
    summarise_response,
)
from qttparquet._exact.result import Diagonalized
from qttparquet._models.lattices import SquareLattice
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._readers.bath import read_bath
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex
from qttparquet._results.solution import Solution
from qttparquet._solver.arguments import ranks_for
from qttparquet._solver.load import load
from qttparquet._support import safe_writing
from qttparquet._support.ownership import owning, owning_new
from qttparquet._support.ranks import Ranks


def solve(options: argparse.Namespace) -> Status:
    file, output = RunFile.read(options.run, options.set), options.output
    everyone = join_ranks() if file.has_lattice and not options.no_mpi else Ranks()
    with everyone.together():
        run = file.build()
        named = options.checkpoint or run.options.get("checkpoint", True)
        named = False if options.no_checkpoint else named
        ranks = ranks_for(request_of(run), everyone).sharing(repr((output, named)))
    with ranks.together(), ExitStack() as owned:
        checkpoint = None
        if not ranks.index:
            checkpoint = _checkpoint(named, options, file, owned)
            owned.enter_context(owning_files(run, output, checkpoint, options.force))
            if origin := describe_origin(getattr(run.model, "bath", None)):
                print(origin, flush=True)
            if checkpoint and checkpoint.is_file() and not options.quiet:
                say(f"going on from {checkpoint}")
        checkpoint = ranks.gather(checkpoint)[0]
        try:
            solution = run_job(run, output, checkpoint, not options.quiet, ranks)
        except MemoryError as error:
            if checkpoint and checkpoint.is_file():
                error.add_note(f"with more memory, the same command goes on from {checkpoint}")
            raise
    if not ranks.index:
        print(summarise(solution))
    return Status.DONE


def _checkpoint(
    named: bool | str | Path, options: argparse.Namespace, file: RunFile, owned: ExitStack
) -> Path | None:
    if named is False:
        return None
    if named is not True:
        return Path(named)
    if options.output:
        return checkpoint_beside(options.output)
    # Without a result to name it after, each problem gets its own.
    path = checkpoint_beside(Path(f"{options.run.stem}-{file.digest()}"))
    try:
        owned.enter_context(owning(path))
    except OSError as error:
        say(f"warning: running without a checkpoint, because {explain(error)}")
        return None
    return path


def vertex(options: argparse.Namespace) -> Status:
    lattice = (
        None if options.lattice is None else SquareLattice(options.lattice, options.t, options.t2)
    )
    if output := options.output:
        for path in filter(None, (options.file, options.green)):
            if output.exists() and output.samefile(path):
                raise ValueError(f"{output} is an input, and would be lost")
    hints = {name: getattr(options, name) for name in ("format", "green", "U", "beta", "group")}
    with owning_new(output, options.force) if output else nullcontext():
        measured = read_vertex(options.file, **hints, progress=not options.quiet)
        if output:
            measured.save(output)
    print(summarise_measured(measured))
    if lattice:
        print(f"\n{summarise_response(measured, lattice)}")
    return Status.DONE


def info(options: argparse.Namespace) -> Status:
    hints = {name: getattr(options, name) for name in ("format", "group", "beta", "function")}
    if not storage.is_ours(options.result):
        print(describe_origin(read_bath(options.result, **hints)))
        return Status.DONE
    if given := [name for name, value in hints.items() if value is not None]:
        raise ValueError(
            f"--{given[0]} is for the file of a bath, but {options.result} is a result"
        )
    solution = load(options.result)
    if isinstance(solution, MeasuredVertex):
        print(summarise_measured(solution))
    elif isinstance(solution, Diagonalized):
        print(summarise_exact(solution))
    else:
        print(summarise(solution), describe_settings(solution), sep="\n\n")
    return Status.DONE


def export(options: argparse.Namespace) -> Status:
    output: Path | None = options.output
    wants_text = not (options.vertex or options.triqs)
    if output is None and not wants_text:
        raise ValueError("--vertex and --triqs write a binary file; name it with -o")
    if output and wants_text and output.suffix in (".h5", ".hdf5", ".npz"):
        raise ValueError(f"say what {output} is to hold: --vertex or --triqs")
    if options.vertex and options.triqs:
        raise ValueError("--vertex and --triqs write different files; give one of them")
    if options.channel and not options.vertex:
        raise ValueError("--channel needs --vertex")
    if output:
        _require_other_file(output, options)
    solution = load(options.result)
    if options.momentum:
        if not isinstance(solution, LatticeSolution):
            raise ValueError(f"--momentum is for a lattice, and {options.result} has none")
        solution = AtMomentum(solution, tuple(options.momentum))
    if output is None:
        sys.stdout.write(_exports.columns(solution, options.frequencies, as_csv=False))
    elif options.vertex:
        _exports.write_window(
            solution, output, options.vertex, options.channel or list(CHANNELS), options.frequencies
        )
    elif options.triqs:
        _exports.write_triqs(solution, output, options.frequencies)
    else:
        text = _exports.columns(solution, options.frequencies, as_csv=output.suffix == ".csv")
        safe_writing.write_atomically(output, text.encode())
    return Status.DONE


def draw(options: argparse.Namespace) -> Status:
    from matplotlib.figure import Figure  # only here, because it is slow to load

    output: Path = options.output or options.result.with_suffix(".png")
    _require_other_file(output, options)
    solution = load(options.result)
    maps = {
        "name": options.vertex,
        "m": options.m,
        "frequencies": options.frequencies,
        "part": options.part,
    }
    is_lattice = isinstance(solution, LatticeSolution)
    if options.only in ("gap", "orders") and not is_lattice:
        raise ValueError(f"--only {options.only} is for a lattice, and {options.result} has none")
    if options.only in (None, "orders") and is_lattice:
        whole = plot.orders if options.only else plot.lattice
        figure = whole(solution, Figure(_exports.OVERVIEW_SIZE, layout="constrained"))
    elif options.only is None:
        figure = plot.overview(
            solution, Figure(_exports.OVERVIEW_SIZE, layout="constrained"), **maps
        )
    elif not isinstance(solution, Solution) and options.only in ("convergence", "ranks"):
        kind = (
            "measured vertex" if isinstance(solution, MeasuredVertex) else "diagonalised impurity"
        )
        raise ValueError(f"{options.result} is a {kind}, which has no {options.only}")
    else:
        figure = Figure((5, 4), layout="constrained")
        arguments = maps | {"channel": options.channel} if options.only == "vertex" else {}
        getattr(plot, options.only)(solution, figure.subplots(), **arguments)
    content = io.BytesIO()
    figure.savefig(content, format=output.suffix[1:] or "png")
    safe_writing.write_atomically(output, content.getbuffer())
    say(f"wrote {output}")
    return Status.DONE


def _require_other_file(output: Path, options: argparse.Namespace) -> None:
    if output.exists() and output.samefile(options.result):
        raise ValueError(f"{output} is the result itself, and would be lost")
    safe_writing.require_new(output, options.force)
