"""The engine with no box, which is the default; and `window=`."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import ENGINES_WITH_SLOW_SVD, slow
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.distance import all_points, distance, scales, vertex_values, window_points
from tests.oracles.reference import (
    BETHE_MODEL,
    COLD_MODEL,
    DOPED_BATH,
    DOPED_MODEL,
    KONDO_MODEL,
    PAPER_MODEL,
    PUBLISHED_SIGMA,
    Reference,
)

ATOM = qp.HubbardAtom(U=1, beta=1)
EVERYWHERE = window_points(33, 2000)
"""Up to indices of 1e9."""


@pytest.fixture(scope="module")
def doped():
    return qp.solve(DOPED_MODEL)


@pytest.mark.parametrize(
    ("U", "beta", "tol"),
    [(1, 1, 1e-2), (1, 1, 1e-6), (-2, 1, 1e-4), (0.05, 60, 1e-5), (2.3, 1.55, 1e-4)],
)
def test_the_atom_at_all_frequencies(U, beta, tol):
    atom = qp.HubbardAtom(U, beta)
    solution = qp.solve(atom, tol)
    error = distance(solution, atom.exact, EVERYWHERE)
    assert error <= solution.error_estimate <= min(tol, 50 * error)
    m = scales(2**30)
    assert solution.chi["m"](m) == pytest.approx(atom.exact.chi["m"](m), abs=tol * beta / 4)
    assert solution.double_occupancy == pytest.approx(0.5 / (1 + np.exp(beta * U / 2)), abs=tol)


@pytest.mark.parametrize(
    ("name", "model", "options"),
    [
        ("siam_paper", PAPER_MODEL, {}),
        ("siam_paper_wide", PAPER_MODEL, {}),
        ("siam_doped", DOPED_MODEL, {}),
        ("siam_bethe", BETHE_MODEL, {}),
        ("siam_cold", COLD_MODEL, {}),
        ("siam_kondo", KONDO_MODEL, {}),
        ("siam_paper_wide", PAPER_MODEL, {"tol": 1e-6}),
        ("siam_flat5", replace(PAPER_MODEL, U=5), {"tol": 3e-3}),
    ],
)
def test_the_references_at_the_default_tol(name, model, options):
    solution, reference = qp.solve(model, **options), Reference(name)
    assert (solution.engine, solution.tol) == ("cones", tol := options.get("tol", 1e-4))
    assert reference.distance(solution) <= solution.error_estimate <= tol
    assert reference.excess("density", solution.density) <= tol
    largest_chi = reference.values["chi_m"][0].real
    for r in "dm":
        assert reference.excess(f"chi_{r}", solution.chi[r](np.arange(4))) <= tol * largest_chi
    assert abs(solution.pauli_error) <= tol
    if name == "siam_paper":
        assert solution.sigma(np.arange(8)).imag == pytest.approx(PUBLISHED_SIGMA, abs=tol)


def test_weak_coupling_against_exact_diagonalisation_at_all_frequencies():
    solution = qp.solve(replace(DOPED_MODEL, U=0.25, level=None, density=0.7), 1e-5)
    exact = Diagonalised(0.25, 4, solution.level, DOPED_BATH.energies, DOPED_BATH.hoppings)
    n = np.array([0, 1, 5, 30, 90, -91, 10**6])
    assert solution.sigma(n) == pytest.approx(exact.sigma(n), abs=3e-6)
    assert exact.density == pytest.approx(0.7, abs=1e-5)


def test_a_slow_mode_that_few_cycles_on_each_size_hardly_show():
    model = qp.AndersonImpurity(-0.277, 14.2, qp.DiscreteBath([-0.9875, 0.9875], [0.199, 0.199]))
    solution = qp.solve(model, 2.69e-5)
    assert distance(solution, qp.solve(model, 1e-6), EVERYWHERE) <= solution.error_estimate / 2


def test_the_tail_of_sigma_keeps_its_digits():
    n = 10 ** np.arange(4)
    assert qp.solve(ATOM).sigma(n).imag == pytest.approx(ATOM.exact.sigma(n).imag, rel=1e-3, abs=0)


def test_without_interaction_the_result_is_exact():
    atom = qp.HubbardAtom(U=0, beta=7)
    solution = qp.solve(atom, 1e-9)
    assert distance(solution, atom.exact, EVERYWHERE) == 0
    assert solution.chi["m"]([0, 1, -5]) == pytest.approx([7 / 4, 0, 0], abs=1e-8)


@pytest.mark.parametrize("level", [50, -51])
def test_an_empty_or_full_atom_has_no_susceptibility_to_resolve(level):
    solution = qp.solve(qp.HubbardAtom(1, 10, level))
    assert (solution.engine, solution.density) == (
        "cones",
        pytest.approx(2 * (level < 0), abs=1e-6),
    )
    assert abs(solution.chi["m"](0)) < 1e-6


def test_the_eigenvalues_of_the_atom():
    solution = qp.solve(ATOM, 1e-5)
    for r, m in (("d", 0), ("m", 0), ("s", 2), ("t", -1)):
        assert solution.eigenvalues(r, m) == pytest.approx(ATOM.exact.eigenvalues(r, m), abs=1e-5)


def test_results_repeat_bit_for_bit_with_any_threads():
    first, second = (qp.solve(DOPED_MODEL, 1e-2, threads=threads) for threads in (1, 3))
    assert (first.history, distance(first, second)) == (second.history, 0)


def test_files_commands_and_pictures(doped, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    doped.save("out.h5")
    loaded = qp.load("out.h5")
    assert distance(loaded, doped, EVERYWHERE) == 0
    assert (loaded.R, loaded.window, loaded.history) == (doped.R, doped.window, doped.history)
    assert np.array_equal(loaded.chi["d"](range(99)), doped.chi["d"](range(99)))
    with h5py.File("out.h5") as file:
        assert file.attrs["format_version"] == 4
    for command in (["info"], ["export", "--vertex=F", "-o", "F.npz"], ["export", "-o", "G.txt"]):
        assert main([*command, "out.h5"]) == 0
    assert "engine cones; tol holds at all frequencies" in capsys.readouterr().out
    assert len(np.loadtxt("G.txt")) == 256
    with np.load("F.npz") as arrays:
        assert arrays["F_t"][0, 1, 2] == pytest.approx(doped.F["t"](*arrays["n"][:3]), abs=1e-14)


@pytest.mark.parametrize("stop", [2, 9, 13])
def test_a_run_resumes_on_the_cones_that_it_had_reached(doped, tmp_path, stop):
    path, cycles = tmp_path / "state.h5", []
    with pytest.raises(qp.ConvergenceError, match=f"max_iterations = {stop}") as caught:
        qp.solve(DOPED_MODEL, checkpoint=path, max_iterations=stop)
    stopped = caught.value.solution
    assert stopped.iterations == stop
    assert distance(stopped, doped) <= stopped.error_estimate
    solution = qp.solve(DOPED_MODEL, checkpoint=path, progress=cycles.append)
    assert (cycles[0].iteration, cycles[0].ranks) == (stop + 1, stopped.history[-1].ranks)
    assert distance(solution, doped) <= 1e-4
    again = qp.solve(DOPED_MODEL, checkpoint=path)
    assert again.history == solution.history
    assert distance(again, solution) < 1e-12


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
def test_starts_from_and_for_other_engines(doped, engine):
    cold, warm = (qp.solve(DOPED_MODEL, 1e-4, R=3, engine=engine, start=x) for x in (None, doped))
    assert warm.history[0].residual < cold.history[0].residual / 4
    assert distance(warm, cold) <= 1e-4
    assert distance(qp.solve(DOPED_MODEL, 1e-3, start=cold), doped) <= 1e-3


def test_a_near_start_saves_cycles(doped):
    near = replace(DOPED_MODEL, U=1.0001)
    assert qp.solve(near, start=doped).iterations < 0.8 * doped.iterations


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ({}, "cones"),
        ({"R": 4}, "cones"),
        ({"boundary": "open"}, "cones"),
        ({"max_bond": 99}, "cross"),
    ],
    ids=str,
)
def test_the_engine_that_a_call_takes(options, used):
    assert qp.solve(ATOM, 3e-2, **options).engine == used


@pytest.mark.parametrize(
    ("engine", "window"), [("cones", 1), ("auto", 5000), ("cross", 3), ("dense", 7)]
)
def test_tol_holds_in_the_window_that_was_asked_for(engine, window, tmp_path):
    solution = qp.solve(ATOM, 1e-2, engine=engine, window=window)
    marks = np.unique(np.linspace(-window, window - 1, 15).astype(int))
    points = np.reshape(np.meshgrid(marks, marks, marks), (3, -1))
    assert distance(solution, ATOM.exact, points) <= 1e-2
    solution.save(tmp_path / "out.h5")
    assert qp.load(tmp_path / "out.h5").window == solution.window == window


def test_programs_that_were_written_for_trains_find_what_they_use():
    cones, trains = (qp.solve(ATOM, 1e-2, engine=engine) for engine in ("cones", "cross"))
    assert (cones.R, cones.window) == (trains.R, 32)
    for r, dims in trains.bond_dims.items():
        assert len(cones.bond_dims[r]) == len(dims)
        assert cones.history[-1].ranks[r] > 1
    assert len(qp.plot.ranks(cones).lines) == 4


def test_the_window_of_a_plain_box(small_solution):
    assert (small_solution.engine, small_solution.window) == ("cross", 2)


def lopsided(r):
    """Complex, with another limit than U, and without the mirror or any other symmetry."""
    bare = {"d": 0.5, "m": -0.5, "s": 1, "t": 0}[r]
    return lambda n, n2, m: (
        1.1 * bare + (0.2 + 0.1j) * np.exp(-((n - 1.0) ** 2) - n2**2.0 - (m + 1.0) ** 2)
    )


def smooth(r):
    """It has all symmetries, but another limit than U."""
    return lambda *indices: 0.55 * ATOM.exact.Lambda[r](*indices)


@pytest.mark.filterwarnings("ignore:the irreducible vertex")
@pytest.mark.parametrize(
    ("given", "engine", "tol"),
    [
        ({r: smooth(r) for r in "dm"}, "cones", 1e-4),
        ({r: lopsided(r) for r in "dmst"}, "cross", 3e-3),
        (
            {r: 0.5 * ATOM.exact.Lambda[r](*np.ix_(*[np.arange(-2, 2)] * 3)) for r in "dm"},
            "cross",
            2e-3,
        ),
        slow({r: lopsided(r) for r in "dmst"}, "cross", 1e-4),
    ],
    ids=["smooth", "lopsided", "arrays", "lopsided-tightly"],
)
def test_any_vertex_gives_the_limit_of_plain_grids(given, engine, tol):
    model, points = replace(DOPED_MODEL, U=0.5, beta=2), all_points(2)
    grids = [qp.solve(model, 1e-7, R=R, engine="dense", irreducible=given) for R in (5, 6)]
    solution = qp.solve(model, tol, irreducible=given)
    assert solution.engine == engine
    for read in (lambda x: vertex_values(x, points), lambda x: x.sigma(points[0])):
        assert read(solution) == pytest.approx(2 * read(grids[1]) - read(grids[0]), abs=1.5 * tol)


@pytest.mark.filterwarnings("ignore:the irreducible vertex")
def test_one_entry_between_all_nodes_sends_a_run_to_trains_and_it_resumes_there(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    atom, arrays = (
        qp.HubbardAtom(0.2, 1),
        {r: np.full((64, 64, 64), u) for r, u in (("d", 0.2), ("m", -0.2))},
    )
    arrays["m"][59, 3, 50] += 0.05
    np.savez("vertex.npz", **arrays)

    def stop_on_trains(cycle):
        if cycle.threshold:
            raise KeyboardInterrupt

    options = {"engine": "cones", "irreducible": "vertex.npz", "checkpoint": "out.checkpoint.h5"}
    with pytest.raises(KeyboardInterrupt):
        qp.solve(atom, 1e-2, progress=stop_on_trains, **options)
    earlier = qp.load("out.checkpoint.h5").history
    Path("run.toml").write_text(
        "[model]\nkind = 'atom'\nU = 0.2\nbeta = 1\n"
        "[solver]\ntol = 1e-2\nirreducible = 'vertex.npz'"
    )
    assert main(["solve", "run.toml", "-o", "out.h5"]) == 0
    solution = qp.load("out.h5")
    assert (solution.engine, solution.history[: len(earlier)]) == ("cross", earlier)
    assert solution.Lambda["m"](27, -29, 18) == pytest.approx(-0.15, abs=2e-3)
    with pytest.warns(RuntimeWarning, match="engine 'cross' took over, since .* nodes on cones"):
        qp.solve(atom, 1e-2, engine="cones", irreducible=arrays)


def test_a_vertex_that_ends_with_its_box_goes_to_trains():
    first = qp.solve(ATOM, 3e-2, engine="cross")
    with pytest.warns(RuntimeWarning, match="cannot be had at all frequencies"):
        again = qp.solve(ATOM, 3e-2, engine="cones", irreducible=first.Lambda)
    assert again.engine == "cross"
    assert distance(again, ATOM.exact) <= 3e-2


def test_the_noise_of_a_bath_counts_in_the_estimate():
    nu = (2 * np.arange(64) + 1) * np.pi / 4
    noise = 1 + 0.02 * np.random.default_rng(0).normal(size=64)
    model = qp.AndersonImpurity(1, 4, qp.TabulatedBath(4, qp.SemicircularBand(0.7, 2)(nu) * noise))
    solution, points = qp.solve(model, 1e-3), all_points(3)
    coarse, fine = (
        vertex_values(qp.solve(model, 1e-7, R=R, engine="dense"), points) for R in (5, 6)
    )
    error = abs(vertex_values(solution, points) - (2 * fine - coarse)).max() / abs(fine).max()
    assert solution.engine == "cones"
    assert error <= solution.error_estimate


def test_cones_that_do_not_fit_say_so(monkeypatch):
    monkeypatch.setattr("qttparquet._convergence.nodes.memory_limit", lambda: 1e8)
    with pytest.raises(qp.ConvergenceError, match="more do not fit in memory") as caught:
        qp.solve(PAPER_MODEL, 1e-12)
    assert caught.value.solution.error_estimate > 1e-12


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"window": 0}, "window must be an integer from 1"),
        ({"window": 3, "R": 4, "engine": "cross"}, "too wide for R = 4; allowed: 1 to 2"),
        ({"window": 2000, "engine": "dense"}, "GB of memory"),
        ({"engine": "asymptotic"}, "unknown engine"),
        ({"max_bond": 9, "engine": "cones"}, "max_bond = 9 means nothing"),
    ],
)
def test_bad_options(options, match):
    with pytest.raises(ValueError, match=match):
        qp.solve(PAPER_MODEL, **options)


def test_a_temperature_beyond_all_nodes_is_refused():
    with pytest.raises(ValueError, match="beta = 1e\\+15 is too large"):
        qp.solve(replace(PAPER_MODEL, beta=1e15))
