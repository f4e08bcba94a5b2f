"""The command line and its TOML file."""

import io
import os
import pty
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import slow
from tests.oracles.distance import distance
from tests.oracles.reference import DATA, DOPED_MODEL, Reference

SIAM = Path("examples/siam.toml").resolve()
QUICK = ["--set=solver.engine=cross", "--set", "solver.R=4", "--set", "solver.tol=1e-3"]


@pytest.fixture
def solve(capsys, tmp_path, monkeypatch):
    """Runs `solve` on a file or on the content of one; returns the status and both streams."""
    monkeypatch.chdir(tmp_path)

    def run(file, *arguments):
        if not isinstance(file, Path):
            content, file = file, tmp_path / "run.toml"
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["solve", str(file), *arguments])
        out, err = capsys.readouterr()
        return status, re.sub(r" in \S+ s:", ":", out), err

    return run


def test_the_summary_holds_the_solution(solve, small_solution):
    status, out, err = solve(SIAM, *QUICK)
    assert status == 0
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert float(rows["0"][2]) == pytest.approx(small_solution.sigma(0).imag, rel=1e-4)
    assert float(rows["1"][4]) == pytest.approx(small_solution.chi["m"](1), rel=1e-4)
    assert float(rows["s"][1]) == pytest.approx(small_solution.Gamma["s"](0, 0, 0), rel=1e-4)
    line = r"^cycle +\d+  residual \S+  ranks \d+/\d+/\d+/\d+  time \S+ s  error (\S+)$"
    cycles = re.findall(line, err, re.M)
    assert float(cycles[-1]) == pytest.approx(small_solution.error_estimate, rel=0.1)
    assert len(cycles) == small_solution.iterations
    assert "\x1b" not in err


def test_an_output_without_greek_letters_loses_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    assert main(["solve", "examples/atom.toml", "--no-checkpoint", *QUICK]) == 0
    assert rb"\u039b" in written.getvalue()


def test_a_terminal_gets_a_live_display():
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "qttparquet",
        "solve",
        "examples/atom.toml",
        "--no-checkpoint",
        *QUICK,
    ]
    environment = {"TERM": "xterm", "LANG": "C.UTF-8"}
    subprocess.run(command, stderr=terminal, stdout=subprocess.DEVNULL, env=environment, check=True)
    shown = os.read(screen, 1 << 16).decode(errors="replace")
    os.close(screen)
    os.close(terminal)
    assert "residual" in shown
    assert "\x1b[" in shown


def test_overrides(solve):
    words = ["model.beta=.5", "solver.engine=dense", "solver.mixing={kind='linear', weight=0.9}"]
    status, out, err = solve(SIAM, "-q", *QUICK, *(f"--set={word}" for word in words))
    assert (status, err) == (0, "")
    assert "beta=0.5" in out


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_editors_save_them(solve, encoding):
    text = ("# Schrödinger\n" + SIAM.read_text()).replace("\n", "\r\n")
    options = ["-q", *QUICK, "--set", "solver.engine=dense"]
    assert solve(text.encode(encoding), *options) == solve(SIAM, *options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beta =", "betta =", "unknown key 'betta' in [model]; did you mean 'beta'?"),
        ("U =", "u =", "did you mean 'U'?"),
        ("[solver]", "[solve]", "did you mean 'solver'?"),
        ("[solver]", "", "unknown key 'tol' in [bath]; it belongs in [solver]"),
        ('kind = "flat"', 'knd = "flat"', "did you mean 'kind'?"),
        ('kind = "flat"', "", "[bath] lacks the key 'kind'"),
        ('"flat"', '"flt"', "unknown bath.kind 'flt'; did you mean 'flat'?"),
        ('"anderson"', '"atom"', "an atom has no [bath]"),
        ("U = 1.0", "", "[model] lacks the key 'U'"),
        ("beta = 10.0", "beta = -1", "beta must be positive and finite, got -1"),
        ("beta = 10.0", "beta = nan", "got nan"),
        ("beta = 10.0", 'beta = "10"', "beta must be a real number, got '10'"),
        (
            "beta = 10.0",
            "beta = 10,0",
            "not valid TOML: Expected newline or end of document after a statement (at line 6",
        ),
        ("[model]", "[[model]]", "model must be a table"),
        ("tol = 1e-4", "tol = 1e-20", "tol = 1e-20 cannot be met"),
    ],
)
def test_faults_in_the_file(solve, old, new, message):
    status, out, err = solve(SIAM.read_text().replace(old, new))
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("file", "arguments", "message"),
    [
        (Path("nowhere.toml"), [], "nowhere.toml: No such file"),
        (SIAM.parent, [], "Is a directory"),
        ("", [], "the table [model] is missing"),
        (b"\x89HDF\r\n\x1a\n\0\0\0" + bytes(range(256)), [], "not a text file"),
        ("#" * 1_000_001, [], "larger than the limit of 1 MB"),
        (SIAM, ["--set", "beta=3"], "must have the form table.key=value"),
        (SIAM, ["--set", "model.U.x=3"], "U is a value"),
        (SIAM, ["--set", "model.bta=3"], "did you mean 'beta'?"),
    ],
    ids=range(8),
)
def test_other_faults(solve, file, arguments, message):
    status, _, err = solve(file, *arguments)
    assert status == 2
    assert message in err


def test_no_convergence_has_its_own_status(solve):
    status, out, err = solve(SIAM, *QUICK, "--set", "solver.max_iterations=2")
    assert (status, out) == (1, "")
    assert "max_iterations = 2" in err


DENSE = "[solver]\nR = 3\nengine = 'dense'\ntol = 1e-9\n"


@pytest.mark.parametrize(
    "tables",
    [
        "beta = 4\nlevel = -0.1\n[bath]\nkind = 'discrete'\nenergies = [-0.7, "
        "0.4]\nhoppings = [0.6, 0.5]",
        "level = -0.1\n[bath]\nkind = 'file'\npath = 'baths/deltaiw'\nformat = 'w2dynamics'",
        "[bath]\npath = 'baths/hubb.andpar'",
    ],
)
def test_baths_and_what_their_files_offer(solve, tmp_path, tables):
    shutil.copytree(DATA / "baths", tmp_path / "project/baths")
    run = tmp_path / "project/run.toml"
    run.write_text(f"{DENSE}[model]\nU = 1\n{tables}")
    assert solve(run, "-o", "out.h5")[0] == 0
    assert distance(qp.load("out.h5"), qp.solve(DOPED_MODEL, 1e-9, R=3, engine="dense")) < 1e-8


def test_a_density_a_vertex_and_a_start(solve):
    np.savez("vertex.npz", d=np.full((2, 2, 1), 1.0), m=np.full((2, 2, 1), -1.0))
    text = f"[model]\nU = 1\nbeta = 2\ndensity = 0.8\n[bath]\nkind = 'wide'\ngamma = 1\n{DENSE}"
    assert solve(text, "-o", "first.h5")[0] == 0
    assert solve(text + "irreducible = 'vertex.npz'\nstart = 'first.h5'", "-o", "second.h5")[0] == 0
    first, second = qp.load("first.h5"), qp.load("second.h5")
    assert second.density == 0.8
    assert second.iterations < 3
    assert distance(second, first) < 1e-8


def test_the_output_is_checked_before_any_work(solve, tmp_path):
    Path("kept.h5").write_text("precious")
    for output, message in [
        ("kept.h5", "exists already"),
        ("no/such.h5", "cannot be written"),
        (".", "folder"),
    ]:
        status, _, err = solve(SIAM, "-o", output)
        assert status == 2
        assert message in err
        assert "cycle" not in err
    assert Path("kept.h5").read_text() == "precious"
    assert solve(SIAM, *QUICK, "-o", "kept.h5", "--force")[0] == 0
    assert qp.load("kept.h5").converged
    assert [path.name for path in tmp_path.iterdir()] == ["kept.h5"]


def test_without_an_output_each_problem_has_its_own_checkpoint(solve, tmp_path):
    assert solve(SIAM, *QUICK, "--set", "solver.max_iterations=3")[0] == 1
    assert "cycle   1" in solve(SIAM, *QUICK, "--set", "model.U=0.5")[2]
    status, _, err = solve(SIAM, *QUICK)
    assert (status, "cycle   3" in err, "cycle   4" in err) == (0, False, True)
    assert not list(tmp_path.iterdir())


def test_force_starts_anew_from_the_checkpoint_of_another_problem(solve):
    stopped = [SIAM, *QUICK, "-o", "out.h5", "--set=solver.max_iterations=2"]
    assert solve(*stopped)[0] == 1
    assert "cycle   1" not in solve(*stopped, "--force")[2]
    other = [SIAM, *QUICK, "-o", "out.h5", "--set=model.U=0.5"]
    assert "another problem" in solve(*other)[2]
    status, _, err = solve(*other, "--force")
    assert (status, "cycle   1" in err, "going on" in err) == (0, True, False)
    assert qp.load("out.h5").model.U == 0.5
    assert "finished solution" in solve(SIAM, *QUICK, "--force", "--checkpoint=out.h5")[2]
    assert qp.load("out.h5").converged


@pytest.mark.parametrize("name", ["triqs_solver.h5", "w2dynamics.hdf5"])
@pytest.mark.parametrize("solver", [DENSE, slow("[solver]\ntol = 1e-3")])
def test_the_impurity_of_a_dmft_run(solve, capsys, name, solver):
    path = DATA / "baths/ordinary" / name
    status, out, _ = solve(f"[model]\nU = 1\n[bath]\npath = '{path}'\n{solver}", "-o", "out.h5")
    assert (status, main(["info", str(path)])) == (0, 0)
    assert out.startswith(capsys.readouterr().out)
    found = qp.load("out.h5")
    assert (found.model.beta, found.level) == (4, -0.1)
    if solver == DENSE:
        assert distance(found, qp.solve(DOPED_MODEL, 1e-9, R=3, engine="dense")) < 1e-8
    else:
        assert Reference("siam_doped").distance(found) <= 1e-3


def test_the_u_of_a_file(solve):
    text = f"[bath]\npath = '{DATA / 'baths/ordinary/w2dynamics.hdf5'}'\n{DENSE}"
    assert "AndersonImpurity(U=1.0, beta=4.0" in solve(text)[1]
    with warnings.catch_warnings(action="default"):
        assert "for U = 1; with U = 0.5" in solve(text, "--set=model.U=0.5")[2]
