"""The engine with high-frequency asymptotics, `window=` and `engine="auto"`."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import ENGINES_WITH_SLOW_SVD, slow
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.distance import all_points, distance, vertex_values
from tests.oracles.reference import (
    BETHE_MODEL,
    DOPED_BATH,
    DOPED_MODEL,
    PAPER_MODEL,
    PUBLISHED_SIGMA,
    Reference,
)

ATOM = qp.HubbardAtom(U=1, beta=1)


def solve(model, tol, **options):
    return qp.solve(model, tol, engine="asymptotic", **options)


def in_window(solution, truth):
    return distance(solution, truth, all_points(solution.window))


@pytest.fixture(scope="module")
def doped():
    return solve(DOPED_MODEL, 1e-4)


@pytest.mark.parametrize(
    ("U", "beta", "tol"),
    [(1, 1, 1e-2), (1, 1, 1e-6), (-2, 1, 1e-4), (0.05, 60, 1e-5), (2.3, 1.55, 1e-4)],
)
def test_the_atom_at_every_point_of_the_window(U, beta, tol):
    atom = qp.HubbardAtom(U, beta)
    solution = solve(atom, tol)
    error = in_window(solution, atom.exact)
    assert error <= solution.error_estimate <= min(tol, 30 * error)
    m = np.arange(-solution.window, solution.window)
    assert solution.chi["m"](m) == pytest.approx(atom.exact.chi["m"](m), abs=tol * beta)
    assert solution.double_occupancy == pytest.approx(0.5 / (1 + np.exp(beta * U / 2)), abs=tol)


@pytest.mark.parametrize(
    ("name", "model", "tol"),
    [
        ("siam_paper", PAPER_MODEL, 1e-4),
        ("siam_doped", DOPED_MODEL, 1e-4),
        ("siam_bethe", BETHE_MODEL, 1e-2),
        slow("siam_bethe", BETHE_MODEL, 1e-3),
        slow("siam_flat5", replace(PAPER_MODEL, U=5), 3e-3),
    ],
)
def test_the_references(name, model, tol):
    solution, reference = solve(model, tol), Reference(name)
    assert reference.distance(solution) <= tol
    assert reference.excess("density", solution.density) <= tol
    for r in "dm":
        assert reference.excess(f"chi_{r}", solution.chi[r](np.arange(4))) <= tol
    assert abs(solution.pauli_error) <= tol
    if name == "siam_paper":
        assert solution.sigma(np.arange(8)).imag == pytest.approx(PUBLISHED_SIGMA, abs=tol)


def test_the_whole_window_against_trains(paper_solution):
    solution = solve(PAPER_MODEL, 1e-3)
    assert in_window(solution, paper_solution) <= 1e-3


def test_weak_coupling_against_exact_diagonalisation_at_all_frequencies():
    solution = solve(replace(DOPED_MODEL, U=0.25, level=None, density=0.7), 1e-5)
    exact = Diagonalised(0.25, 4, solution.level, DOPED_BATH.energies, DOPED_BATH.hoppings)
    n = np.array([0, 1, 5, 30, 90, -91])
    assert solution.sigma(n) == pytest.approx(exact.sigma(n), abs=3e-6)
    assert exact.density == pytest.approx(0.7, abs=1e-5)


def lopsided(r):
    """Complex, with another limit than U, and without the mirror or any other symmetry."""
    bare = {"d": 0.5, "m": -0.5, "s": 1, "t": 0}[r]
    return lambda n, n2, m: (
        1.1 * bare + (0.2 + 0.1j) * np.exp(-((n - 1) ** 2) - n2**2 - (m + 1) ** 2)
    )


@pytest.mark.filterwarnings("ignore:the irreducible vertex")
@pytest.mark.parametrize(
    "given",
    [
        {r: lopsided(r) for r in "dmst"},
        {r: 0.5 * ATOM.exact.Lambda[r](*np.ix_(*[np.arange(-2, 2)] * 3)) for r in "dm"},
    ],
    ids=["functions", "arrays"],
)
def test_any_vertex_gives_the_limit_of_plain_grids(given):
    model, points = replace(DOPED_MODEL, U=0.5, beta=2), all_points(2)
    grids = [qp.solve(model, 1e-7, R=R, engine="dense", irreducible=given) for R in (5, 6)]
    solution = solve(model, 1e-4, irreducible=given)
    for read in (lambda x: vertex_values(x, points), lambda x: x.sigma(points[0])):
        assert read(solution) == pytest.approx(2 * read(grids[1]) - read(grids[0]), abs=1.5e-4)


def test_without_interaction_the_result_is_exact():
    atom = qp.HubbardAtom(U=0, beta=7)
    solution = solve(atom, 1e-9)
    assert in_window(solution, atom.exact) == solution.error_estimate == 0
    assert solution.chi["m"]([0, 1, -5]) == pytest.approx([7 / 4, 0, 0], abs=1e-8)


@pytest.mark.parametrize("R", [3, 4, 5])
def test_a_fixed_box_is_converged_and_knows_its_error(R):
    solution = solve(ATOM, 1e-9, R=R)
    assert (solution.R, solution.window) == (R, 2 ** (R - 2))
    assert solution.history[-1].residual < 1e-9
    assert 1 <= solution.error_estimate / in_window(solution, ATOM.exact) <= 30


def test_results_repeat_bit_for_bit_with_any_threads():
    first, second = (solve(DOPED_MODEL, 1e-2, threads=threads) for threads in (1, 3))
    assert (first.history, in_window(first, second)) == (second.history, 0)


def test_files_commands_and_pictures(doped, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    doped.save("out.h5")
    loaded = qp.load("out.h5")
    assert distance(loaded, doped, all_points(40)[:, ::97]) == 0
    assert (loaded.window, loaded.history) == (doped.window, doped.history)
    assert np.array_equal(loaded.chi["d"](range(99)), doped.chi["d"](range(99)))
    with h5py.File("out.h5") as file:
        assert file.attrs["format_version"] == 2
    for command in (["info"], ["plot"], ["export", "--vertex=F", "-o", "F.npz"]):
        assert main([*command, "out.h5"]) == 0
    assert (
        f"engine asymptotic; tol holds for indices from {-doped.window}" in capsys.readouterr().out
    )
    with np.load("F.npz") as arrays:
        assert arrays["F_t"][0, 1, 2] == doped.F["t"](*arrays["n"][:3])


@pytest.mark.parametrize("stop", [2, 12, 27])
def test_a_run_resumes_on_the_core_that_it_had_reached(doped, tmp_path, stop):
    path, cycles = tmp_path / "state.h5", []
    with pytest.raises(qp.ConvergenceError, match=f"max_iterations = {stop}") as caught:
        solve(DOPED_MODEL, 1e-4, checkpoint=path, max_iterations=stop)
    assert caught.value.solution.iterations == stop
    solution = solve(DOPED_MODEL, 1e-4, checkpoint=path, progress=cycles.append)
    assert cycles[0].iteration == stop + 1
    assert distance(solution, doped, all_points(min(solution.window, doped.window))) <= 1e-4
    again = solve(DOPED_MODEL, 1e-4, checkpoint=path)
    assert again.history == solution.history
    assert in_window(again, solution) < 1e-12


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
def test_starts_from_and_for_other_engines(doped, engine):
    cold, warm = (qp.solve(DOPED_MODEL, 1e-4, R=3, engine=engine, start=x) for x in (None, doped))
    assert warm.history[0].residual < cold.history[0].residual / 4
    assert distance(warm, cold) <= 1e-4
    back = solve(DOPED_MODEL, 1e-3, start=cold)
    assert in_window(back, doped) <= 1e-3


def test_a_near_start_saves_cycles(doped):
    near = replace(DOPED_MODEL, U=1.0001)
    assert solve(near, 1e-4, start=doped).iterations < 0.8 * doped.iterations


@pytest.mark.parametrize(
    ("engine", "window", "used"),
    [
        ("asymptotic", 1, "asymptotic"),
        ("asymptotic", 21, "asymptotic"),
        ("auto", 16, "asymptotic"),
        ("auto", 5000, "cross"),
        ("cross", 3, "cross"),
        ("dense", 7, "dense"),
    ],
)
def test_tol_holds_in_the_window_that_was_asked_for(engine, window, used, tmp_path):
    solution = qp.solve(ATOM, 1e-2, engine=engine, window=window)
    assert (solution.engine, solution.window) == (used, window)
    marks = np.unique(np.linspace(-window, window - 1, 15).astype(int))
    assert (
        distance(solution, ATOM.exact, np.reshape(np.meshgrid(marks, marks, marks), (3, -1)))
        <= 1e-2
    )
    solution.save(tmp_path / "out.h5")
    assert qp.load(tmp_path / "out.h5").window == window


def test_the_window_of_a_plain_box(small_solution):
    assert (small_solution.engine, small_solution.window) == ("cross", 2)


COLD = qp.AndersonImpurity(0.5, 3000, qp.WideBand(1))


def test_grids_that_cannot_reach_tol_say_so(monkeypatch):
    monkeypatch.setattr("qttparquet._solver.growth.memory_limit", lambda: 4e8)
    with pytest.raises(qp.ConvergenceError, match="use engine 'cross' or 'auto'") as caught:
        solve(COLD, 1e-3)
    assert caught.value.solution.error_estimate > 1e-3


def test_cores_too_cold_to_differ_are_not_taken_for_converged():
    """Their solutions agree to 1e-4, though they hold hardly any of the frequencies that matter."""
    with pytest.raises(qp.ConvergenceError, match="use engine 'cross' or 'auto'"):
        solve(replace(PAPER_MODEL, U=0.3, beta=1e5), 1e-2)


def test_auto_then_turns_to_trains_and_resumes_on_them(monkeypatch, tmp_path):
    monkeypatch.setattr("qttparquet._solver.growth.memory_limit", lambda: 4e8)
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(
        "[model]\nU = 0.5\nbeta = 3000\n[bath]\nkind = 'wide'\ngamma = 1\n"
        "[solver]\nengine = 'auto'\ntol = 3e-3\nwindow = 4"
    )

    def stop_on_trains(cycle):
        if cycle.ranks:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qp.solve(
            COLD,
            3e-3,
            engine="auto",
            window=4,
            checkpoint="out.checkpoint.h5",
            progress=stop_on_trains,
        )
    earlier = qp.load("out.checkpoint.h5").history
    assert main(["solve", "run.toml", "-o", "out.h5"]) == 0
    solution = qp.load("out.h5")
    assert (solution.engine, solution.history[: len(earlier)]) == ("cross", earlier)
    y = 0.5 / np.pi  # the series of Yamada, at T = 0
    assert solution.chi["m"](0) == pytest.approx(
        (1 + y + (3 - np.pi**2 / 4) * y**2) / np.pi, rel=0.01
    )


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"window": 0}, "window must be an integer from 1"),
        ({"window": 3, "R": 4}, "too wide for R = 4; allowed: 1 to 2"),
        ({"window": 999, "engine": "asymptotic"}, "too wide for engine 'asymptotic'"),
        ({"window": 2000, "engine": "dense"}, "GB of memory"),
        ({"R": 12, "engine": "asymptotic"}, "from 3 to 9, got 12"),
        ({"max_bond": 9, "engine": "asymptotic"}, "max_bond = 9 means nothing"),
    ],
)
def test_bad_options(options, match):
    with pytest.raises(ValueError, match=match):
        qp.solve(PAPER_MODEL, **options)
