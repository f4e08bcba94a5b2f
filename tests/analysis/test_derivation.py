"""What follows from a measured function, against exact diagonalisation and closed forms."""

from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.two_particle import box, extrapolated, measured, of_closed_forms, plain_gamma

EXAMPLE = Path("examples/g2_triqs.h5").resolve()
N = np.arange(-3, 3)


def of_atom(atom, half, largest_m):
    values = of_closed_forms(atom, *box(half, largest_m))
    return qp.read_vertex(values, green=atom.exact.green(np.arange(300)), U=atom.U, beta=atom.beta)


def test_the_round_trip_returns_the_exact_solution():
    U, beta, level, bath = 3, 4, -1.1, ([0.2], [1.0])
    exact = Diagonalised(U, beta, level, *bath)
    vertex = qp.read_vertex(
        exact.two_particle(*box(12, 5)), green=exact.green(np.arange(300)), U=U, beta=beta
    )
    model = qp.AndersonImpurity(U, beta, qp.DiscreteBath(*bath), level)

    def errors(found):
        static = found.chi["d"](0) - exact.static_chi_d(), found.chi["m"](0) - exact.static_chi_m()
        return abs(found.sigma(N) - exact.sigma(N)).max(), abs(np.array(static)).max()

    assert max(errors(vertex)) < 1e-3
    solution = qp.solve(model, 1e-3, irreducible=vertex)
    assert (solution.engine, max(errors(solution)) < 1e-3) == ("cones", True)
    fitted, given = (x.Lambda["d"](N[:, None], N, 0) for x in (solution, vertex))
    assert abs(fitted - given).max() <= vertex.errors["Lambda"] * abs(given).max()
    assert min(errors(qp.solve(model, 1e-2, engine="auto"))) > 1e-2


@pytest.mark.slow
def test_trains_take_a_measured_vertex(small):
    model = qp.AndersonImpurity(small.U, small.beta, qp.DiscreteBath([-0.4], [0.6]), -0.3)
    solution = qp.solve(model, 2e-2, engine="cross", irreducible=small.vertex)
    assert solution.sigma(N) == pytest.approx(small.exact.sigma(N), abs=5e-3)


def test_gamma_against_plain_inversions_on_large_boxes(small):
    def lowest(half):
        return plain_gamma(small.exact, small.beta, "d", 1, half)[
            half - 3 : half + 3, half - 3 : half + 3
        ]

    expected = extrapolated(lowest, [12, 16, 20, 24, 32])
    error = abs(small.vertex.Gamma["d"](N[:, None], N, 1) - expected).max() / abs(expected).max()
    assert error < small.vertex.error_estimate < 1e-3


@pytest.mark.parametrize(("U", "beta"), [(1, 2), (2, 4), (-2, 3), (0, 3)])
def test_all_vertices_of_the_atom_also_beyond_its_divergences(U, beta):
    atom, points = qp.HubbardAtom(U, beta), box(3, 2)
    vertex = of_atom(atom, 10, 5)
    for name in ("F", "Gamma", "Phi", "Lambda"):
        found, exact = (
            np.array([getattr(x, name)[r](*points) for r in "dmst"]) for x in (vertex, atom.exact)
        )
        assert abs(found - exact).max() <= 2e-3 * abs(exact).max() + 1e-10, name
    assert vertex.error_estimate < 1e-3


def test_one_bosonic_frequency_gives_what_it_can_and_refuses_the_rest(tmp_path):
    atom = qp.HubbardAtom(2, 4)
    with pytest.warns(RuntimeWarning, match="too few"):
        of_atom(atom, 16, 0).save(tmp_path / "v.h5")
    vertex = qp.load(tmp_path / "v.h5")
    assert vertex.Gamma["m"](N, N[:, None], 0) == pytest.approx(
        atom.exact.Gamma["m"](N, N[:, None], 0), abs=2e-3
    )
    assert vertex.chi["m"](0) == pytest.approx(atom.exact.chi["m"](0), rel=1e-3)
    assert qp.lattice_susceptibility(vertex, qp.SquareLattice(2, t=0)) == pytest.approx(
        atom.exact.chi["m"](0), rel=1e-3
    )
    for call in (
        lambda: vertex.F["d"](0, 0, 1),
        lambda: vertex.Gamma["s"](0, 0, 0),
        lambda: vertex.sigma(0),
        lambda: vertex.eigenvalues("m", 1),
        lambda: qp.solve(atom, irreducible=vertex),
    ):
        with pytest.raises(ValueError, match="determine only"):
            call()
    assert main(["info", str(tmp_path / "v.h5")]) == main(["plot", str(tmp_path / "v.h5")]) == 0


def test_a_divergence_is_warned_of():
    with pytest.warns(RuntimeWarning, match="Γ_[ds] is next to a divergence"):
        of_atom(qp.HubbardAtom(3.6, 1), 8, 3)


def test_it_is_saved_whole(small, tmp_path):
    small.vertex.save(tmp_path / "v.h5")
    loaded, points = qp.load(tmp_path / "v.h5"), box(20, 9)
    assert (loaded.description, loaded.errors) == (small.vertex.description, small.vertex.errors)
    assert (loaded.F["s"](*points) == small.vertex.F["s"](*points)).all()
    assert (loaded.sigma(N) == small.vertex.sigma(N)).all()
    with pytest.raises(ValueError, match="for U = 1.5, but the model has 1"):
        qp.solve(qp.HubbardAtom(1, 2.5), irreducible=tmp_path / "v.h5")
    with pytest.raises(ValueError, match="is a measured vertex"):
        qp.solve(qp.HubbardAtom(1, 2.5), checkpoint=tmp_path / "v.h5")


@pytest.mark.filterwarnings("ignore:the impurity is not DMFT")
def test_the_command_line_from_a_file_to_a_solution(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["vertex", str(EXAMPLE)]) == 2
    assert main(["vertex", str(EXAMPLE), "--U=2", "-o", "v.h5", "--lattice=8", "--t=0.2"]) == 0
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("TRIQS", "error of crossing", "0.9219", "0.627", "chi_m"))
    assert main(["export", "v.h5", "--vertex=Lambda", "-o", "lambda.npz"]) == 0
    assert np.load("lambda.npz")["Lambda_d"].shape == (12, 12, 12)
    assert main(["export", "v.h5"]) == main(["plot", "v.h5"]) == 0
    run = (
        "[model]\nU = 2\nbeta = 4\nlevel = -0.6\n[bath]\nkind = 'discrete'\nenergies = [0.3]\n"
        "hoppings = [0.7]\n[solver]\nengine = 'auto'\ntol = 3e-3\nirreducible = "
    )
    for value in ("'v.h5'", f"{{ path = '{EXAMPLE}', U = 2 }}"):
        Path("run.toml").write_text(run + value)
        assert main(["solve", "run.toml", "-qfo", "out.h5"]) == 0
        assert qp.load("out.h5").chi["m"](0) == pytest.approx(0.92196, abs=2e-3)


@pytest.mark.filterwarnings("ignore:the arrays")
def test_a_cold_insulator_whose_g_does_not_fall_within_the_box():
    bath = qp.DiscreteBath([-1.1, 1.1], [0.45, 0.45])
    exact = qp.diagonalize(qp.AndersonImpurity(2.4, 12, bath, -1.2))
    assert measured(exact, 5, largest_m=4).F["m"](0, 0, 0) == pytest.approx(-1469.185, abs=1e-2)


def test_a_vertex_is_not_taken_for_g2():
    exact = qp.diagonalize(qp.AndersonImpurity(2, 4, qp.DiscreteBath([0.3], [0.7]), -0.6))
    d, spin = (exact.F[r](*box(10, 4)) for r in "dm")
    with pytest.raises(ValueError, match="do not fall with ν"):
        qp.read_vertex(np.array([d + spin, d - spin]), green=exact.green(range(400)), U=2, beta=4)
