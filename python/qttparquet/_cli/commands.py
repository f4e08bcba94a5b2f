"""The commands that work on one run or one result."""

import argparse
import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path

from qttparquet import _exports
from qttparquet._analysis.orbitals.measured import OrbitalVertex
from qttparquet._analysis.read import read_vertex
from qttparquet._cli.job import checkpoint_beside, owning_files, request_of, run_job
from qttparquet._cli.launcher import join_ranks
from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.output import responses, tables
from qttparquet._cli.output.at_momentum import AtMomentum
from qttparquet._cli.output.orbitals import lines_of_impurity
from qttparquet._cli.output.summary import (
    describe_origin,
    describe_settings,
    summarise,
    summarise_exact,
    summarise_measured,
    summarise_response,
)
from qttparquet._cli.runfile import RunFile
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._exact.orbitals.result import OrbitalDiagonalized
from qttparquet._models.named_lattices import SquareLattice
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems import OnLattice
from qttparquet._readers.bath import read_bath
from qttparquet._readers.wannier.band_file import BandFile
from qttparquet._readers.wannier.read import ENDINGS, describe_band, layout_of
from qttparquet._results import storage
from qttparquet._results.measured import MeasuredVertex
from qttparquet._solver.arguments import ranks_for
from qttparquet._solver.load import load
from qttparquet._support import safe_writing
from qttparquet._support.hdf5 import is_hdf5
from qttparquet._support.ownership import owning, owning_new
from qttparquet._support.progress import heartbeat
from qttparquet._support.ranks import Ranks

_DIGITS = 4
"""Of an impurity with several orbitals."""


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
    if isinstance(measured, OrbitalVertex):
        print(*lines_of_impurity(measured, _DIGITS), sep="\n")
        if lattice:
            raise ValueError("--lattice is for one orbital; name this vertex as solver.reference")
        return Status.DONE
    print(summarise_measured(measured))
    if lattice:
        print(f"\n{summarise_response(measured, lattice)}")
    return Status.DONE


def info(options: argparse.Namespace) -> Status:
    hints = {name: getattr(options, name) for name in ("format", "group", "beta", "function")}
    if not storage.is_ours(options.result):
        band = None if is_hdf5(options.result) else BandFile.read(options.result)
        if band and (layout_of(band) or options.result.name.endswith(ENDINGS)):
            print(describe_band(band))
        else:
            print(describe_origin(read_bath(options.result, **hints)))
        return Status.DONE
    if given := [name for name, value in hints.items() if value is not None]:
        raise ValueError(
            f"--{given[0]} is for the file of a bath, but {options.result} is a result"
        )
    solution = load(options.result)
    if isinstance(solution, OrbitalDiagonalized | OrbitalVertex):
        print(*lines_of_impurity(solution, _DIGITS), sep="\n")
    elif isinstance(solution, MeasuredVertex):
        print(summarise_measured(solution))
    elif isinstance(solution, Diagonalized):
        print(summarise_exact(solution))
    elif isinstance(solution, LocalSolution):
        print(summarise(solution))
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
    if options.direction and not options.response:
        raise ValueError("--direction needs --response")
    if output:
        require_other_file(output, options)
    solution = load(options.result)
    sets = [name for name in ("momentum", "path", "zone") if getattr(options, name)]
    if len(sets) > 1:
        raise ValueError(f"--{sets[0]} and --{sets[1]} name different momenta; give one of them")
    if (sets or options.response) and not isinstance(solution, OnLattice):
        raise ValueError(
            f"--{[*sets, 'response'][0]} is for a lattice, and {options.result} has none"
        )
    if options.response:
        assert isinstance(solution, OnLattice)
        with heartbeat("exporting"):
            table = responses.of(solution, options)
        return _write_text(_exports.as_text(solution, table, _is_csv(output)), output)
    if options.path or options.zone or options.spectrum is not None:
        if not wants_text:
            raise ValueError("--path, --zone and --spectrum write text, not --vertex or --triqs")
        with heartbeat("exporting"):
            table = tables.of(solution, options)
        return _write_text(_exports.as_text(solution, table, _is_csv(output)), output)
    if options.momentum:
        assert isinstance(solution, OnLattice)
        solution = AtMomentum(solution, tuple(options.momentum))
    if wants_text or output is None:
        return _write_text(_exports.columns(solution, options.frequencies, _is_csv(output)), output)
    if options.vertex:
        _exports.write_window(
            solution, output, options.vertex, options.channel or list(CHANNELS), options.frequencies
        )
    else:
        _exports.write_triqs(solution, output, options.frequencies)
    return Status.DONE


def _is_csv(output: Path | None) -> bool:
    return output is not None and output.suffix == ".csv"


def _write_text(text: str, output: Path | None) -> Status:
    if output is None:
        sys.stdout.write(text)
    else:
        safe_writing.write_atomically(output, text.encode())
    return Status.DONE


def require_other_file(output: Path, options: argparse.Namespace) -> None:
    if output.exists() and output.samefile(options.result):
        raise ValueError(f"{output} is the result itself, and would be lost")
    safe_writing.require_new(output, options.force)
