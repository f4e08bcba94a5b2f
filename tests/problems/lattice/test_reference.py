"""Parquet and ladder DΓA, as differences from an impurity."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import slow
from tests.oracles.lattice import Reference, distance, zone
from tests.oracles.two_particle import measured

N = np.arange(4)
MODEL = qp.HubbardModel(3, 1.5, qp.SquareLattice(6, t2=-0.2), density=0.9)
RUN = """
[model]
U = 3
beta = 1.5
density = 0.9
[lattice]
size = 6
t2 = -0.2
[dmft]
bath_sites = 3
[solver]
tol = 1e-2
"""


@pytest.fixture(scope="module")
def impurity():
    return qp.dmft(MODEL, 3)


@pytest.fixture(scope="module")
def solutions(impurity):
    return {
        "parquet": qp.solve(MODEL, 1e-2, reference=impurity),
        "ladder": qp.ladder_dga(MODEL, impurity, 1e-2),
    }


@pytest.mark.parametrize("name", ["ladder_half", "dga_half", "dga_doped"])
def test_the_tables(name):
    table = Reference(name)
    solution = table.solved(1e-3)
    assert table.distance(solution) < solution.error_estimate <= 1e-3
    assert solution.approximation == ("ladder DΓA" if "ladder" in name else "parquet DΓA")
    for number in {"moriya_lambda", "double_occupancy", "density"} & {*table.values}:
        assert getattr(solution, number) == pytest.approx(table.values[number][0].real, abs=1e-4)


@pytest.mark.filterwarnings("ignore:the impurity is not")
def test_dmft_s_susceptibility_at_strong_coupling():
    table = Reference("ladder_half")
    impurity = qp.diagonalize(
        qp.AndersonImpurity(8, 2, qp.DiscreteBath([-2.5773, 2.5773], [1.3321] * 2))
    )
    found = qp.lattice_susceptibility(impurity, table.model.lattice)[table.momenta]
    assert found == pytest.approx(table.values["chi_m_dmft"][:, :1].real, 1e-4)


def test_the_atom_gives_the_solution_of_its_irreducible_vertex():
    atom, model = qp.HubbardAtom(2, 1), qp.HubbardModel(2, 1, qp.SquareLattice(4))
    direct = qp.solve(model, 1e-3, irreducible=dict(atom.exact.Lambda))
    with pytest.warns(RuntimeWarning, match="not DMFT's solution"):
        named = qp.solve(model, 1e-3, reference=qp.diagonalize(atom))
    for solution in (named, qp.solve(model, 1e-3, irreducible="exact")):
        assert distance(solution, direct, has_gamma=False) < solution.error_estimate
    for name in ("Gamma", "Phi", "Lambda"):
        ours, theirs = (getattr(x, name)["s"](N, -1, 1, (2, 2)) for x in (named, direct))
        assert ours == pytest.approx(theirs, abs=1e-3)
    ours, theirs = ([x.eigenvalue for x in y.pairing(3)] for y in (named, direct))
    assert ours == pytest.approx(theirs, abs=3e-4)


@pytest.mark.filterwarnings("ignore:the reference is not")
def test_an_atom_beyond_its_divergences_on_weak_hopping():
    model = qp.HubbardModel(6, 1, qp.SquareLattice(4, t=0.05))
    solution = qp.solve(model, 1e-3, irreducible="exact")
    assert solution.sigma(N) == pytest.approx(qp.HubbardAtom(6, 1).exact.sigma(N), abs=1e-2)


@pytest.mark.filterwarnings("ignore:Σ of this method", "ignore:with bath_sites")
def test_below_the_neel_temperature_of_dmft():
    model = qp.HubbardModel(6, 5, qp.SquareLattice(16))
    impurity = qp.dmft(model)
    with pytest.warns(RuntimeWarning, match="beyond an instability"):
        of_dmft = qp.lattice_susceptibility(impurity, model.lattice)
    solution = qp.ladder_dga(model, impurity, 3e-3)
    chi = solution.chi["m"](0, zone(solution))[..., 0]
    assert chi.min() > 0
    assert 1 / chi == pytest.approx(1 / of_dmft + solution.moriya_lambda, abs=2e-3)
    assert abs(solution.pauli_error) < 1e-3
    assert solution.sigma(0, (8, 0)).imag < solution.sigma(0, (4, 4)).imag < impurity.sigma(0).imag


@pytest.mark.parametrize("U", [0, 1e-3])
def test_the_ladder_at_weak_coupling(U):
    model = replace(MODEL, U=U)
    ours, theirs = qp.ladder_dga(model, qp.dmft(model, 3), 1e-2), qp.solve(model, 1e-2)
    assert ours.sigma(N, (3, 0)) == pytest.approx(theirs.sigma(N, (3, 0)), abs=1e-8)
    assert ours.chi["m"](0, (3, 3)) == pytest.approx(theirs.chi["m"](0, (3, 3)), 1e-3)


def test_the_ladder_of_an_empty_band():
    model = replace(MODEL, density=None, level=25)
    solution = qp.ladder_dga(model, qp.dmft(model, 2), 1e-2)
    assert 0 <= solution.chi["m"](0, zone(solution)).max() < 1e-6
    assert solution.sigma(N, (3, 0)) == pytest.approx(0, abs=1e-5)


@pytest.mark.filterwarnings("ignore:the noise and the box")
@pytest.mark.parametrize("method", ["parquet", "ladder"])
def test_a_measured_reference(impurity, solutions, method, tmp_path):
    vertex = measured(impurity, 12, 1e-6)
    solution = (
        qp.ladder_dga(MODEL, vertex, 1e-2)
        if method == "ladder"
        else qp.solve(MODEL, 1e-2, reference=vertex)
    )
    assert distance(solution, solutions[method], has_gamma=False) < solution.error_estimate
    assert solution.error_estimate > solution.history[-1].error_estimate
    solution.save(tmp_path / "a.h5")
    assert qp.load(tmp_path / "a.h5").Gamma["m"](0, 0, 0) == solution.Gamma["m"](0, 0, 0)


@pytest.mark.filterwarnings("ignore:the arrays")
def test_a_measured_reference_that_cannot_give_tol(impurity):
    with pytest.warns(RuntimeWarning, match="noise and the box"):
        solution = qp.ladder_dga(MODEL, measured(impurity, 10, 1e-4), 1e-3)
    assert solution.error_estimate > 1e-3


@pytest.mark.parametrize("method", ["parquet", "ladder"])
def test_files_and_the_command_line(solutions, method, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(f"{RUN}method = '{method}'")
    command = ["solve", "run.toml", "-o", "a.h5", "-q"]
    assert main([*command, "--set=solver.max_iterations=4"]) == 1
    assert main([*command, "--set=dmft.bath_sites=2"]) == 2
    assert main(command) == 0
    assert f"{method} DΓA" in capsys.readouterr().out
    loaded, solution = qp.load("a.h5"), solutions[method]
    assert distance(loaded, solution, has_gamma=False) < 1e-2
    assert loaded.sigma(10**9).real == pytest.approx(MODEL.U * 0.45)
    assert pickle.loads(pickle.dumps(solution)).chi["m"](0, (3, 3)) == solution.chi["m"](0, (3, 3))


def test_a_sweep_and_a_saved_reference(impurity, solutions, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(f"{RUN}method = 'ladder'")
    command = ["sweep", "run.toml", "--over=model.density=0.8,0.9", "-j1", "-q"]
    assert main(command) == main(command) == 0
    rows = [*csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines())]
    assert float(rows[1]["chi_m_0"]) == pytest.approx(solutions["ladder"].chi["m"](0))
    assert main([*command, "--set=dmft.bath_sites=2"]) == 1
    impurity.save("impurity.h5")
    Path("run.toml").write_text(RUN.replace("[dmft]\nbath_sites = 3", "") + "method = 'ladder'")
    assert main(["solve", "run.toml", "-q", "--set=solver.reference=impurity.h5"]) == 0


def test_threads_keep_every_bit(solutions):
    ladder = qp.ladder_dga(MODEL, qp.dmft(MODEL, 3, threads=3), 1e-2, threads=3)
    assert distance(ladder, solutions["ladder"], has_gamma=False) == 0


def test_starts_and_newton_s_method(impurity, solutions):
    for options in (
        {"start": solutions["ladder"]},
        {"start": qp.solve(MODEL, 3e-2)},
        {"mixing": "newton"},
    ):
        solution = qp.solve(MODEL, 1e-2, reference=impurity, **options)
        assert distance(solution, solutions["parquet"], has_gamma=False) < 1e-2


def test_a_checkpoint_of_another_impurity(impurity, tmp_path):
    with pytest.raises(qp.ConvergenceError):
        qp.solve(MODEL, 1e-2, reference=impurity, checkpoint=tmp_path / "a.h5", max_iterations=1)
    other = qp.dmft(replace(MODEL, density=0.89), 3)
    with pytest.raises(ValueError, match="another impurity"):
        qp.solve(MODEL, 1e-2, reference=other, checkpoint=tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"U": 4}, {}, "is for U = 3"),
        ({"beta": 2}, {}, "is for beta = 1.5"),
        ({}, {"engine": "cross"}, "does not solve a HubbardModel"),
        ({}, {"irreducible": "parquet"}, "not both"),
    ],
)
def test_refusals(impurity, changes, options, cause):
    with pytest.raises(ValueError, match=cause):
        qp.solve(replace(MODEL, **changes), 1e-2, reference=impurity, **options)


def test_what_is_no_reference(impurity, solutions):
    with pytest.raises(ValueError, match="only a lattice"):
        qp.solve(impurity.model, reference=impurity)
    with pytest.raises(ValueError, match="U ≥ 0"):
        qp.ladder_dga(replace(MODEL, U=-3), impurity)
    with pytest.raises(TypeError, match="must come from dmft"):
        qp.ladder_dga(MODEL, solutions["ladder"])


@pytest.mark.parametrize("size", [6, slow(16)])
def test_beyond_the_end_of_the_branch_the_error_names_the_ladder(size):
    model = qp.HubbardModel(6, 2, qp.SquareLattice(size))
    with pytest.raises(qp.ConvergenceError, match=r"at a residual of .*ladder_dga") as caught:
        qp.solve(model, 1e-2, reference=qp.dmft(model))
    assert not caught.value.solution.converged


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_newton_s_method_rescues_a_lost_run():
    model = qp.HubbardModel(5.2, 5, qp.SquareLattice(16, t2=-0.3), density=0.96)
    solution = qp.solve(model, 1e-2, reference=qp.dmft(model))
    assert solution.sigma(0, (8, 0)).imag < solution.sigma(0, (4, 4)).imag < 0
