"""The commands that read a result, and the pictures."""

import io

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import qttparquet as qp
from qttparquet._cli import main
from tests.oracles.distance import distance
from tests.oracles.reference import DATA, DOPED_MODEL

RESULT = DATA / "format_version_1.h5"
SOLUTION = qp.load(RESULT)
TRIQS_3_1 = DATA / "baths/ordinary/triqs_results.h5"
N = np.arange(-4, 4)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(command, *arguments, status=0, result=RESULT):
        assert main([command, str(result), *arguments]) == status
        return capsys.readouterr()[1 if status else 0]

    return call


def has_colour(path):
    """Empty axes are black and white."""
    return np.ptp(imread(path)[..., :3], axis=-1).max() > 0.3


def test_info(run):
    rows = {line.split()[0]: line.split()[1:] for line in run("info").splitlines() if line}
    assert float(rows["density"][0]) == pytest.approx(SOLUTION.density, rel=1e-3)
    assert rows["engine"] == ["cross"]
    assert "no solution" in run("export", result=DATA / "baths/delta_triqs.h5", status=2)
    assert "is for the file of a bath" in run("info", "--beta=4", status=2)


def test_a_checkpoint_can_be_looked_at(run):
    with pytest.raises(qp.ConvergenceError):
        qp.solve(DOPED_MODEL, R=3, engine="dense", max_iterations=2, checkpoint="state.h5")
    assert "NOT converged after 2 cycles" in run("info", result="state.h5")
    run("plot", result="state.h5")
    assert has_colour("state.png")


def test_text_columns(run):
    run("export", "-o", "table.csv")
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    n = table["n"].astype(int)
    assert np.array_equal(table["Re_Sigma"] + 1j * table["Im_Sigma"], SOLUTION.sigma(n))
    assert np.array_equal(table["Re_G"] + 1j * table["Im_G"], SOLUTION.green(n))
    assert np.array_equal(table["chi_m"], SOLUTION.chi["m"](n))
    assert np.array_equal(np.loadtxt(io.StringIO(run("export"))), table.tolist())


def test_a_window_of_a_vertex(run):
    run("export", "--vertex=Gamma", "--channel=s", "-o", "window.npz")
    run("export", "--vertex=Gamma", "--vertex=Lambda", "-o", "window.h5")
    with np.load("window.npz") as archive, h5py.File("window.h5") as file:
        for found in (archive["Gamma_s"], file["Gamma_s"][()]):
            assert found == pytest.approx(SOLUTION.Gamma["s"](*np.ix_(N, N, N)), abs=1e-13)
    again = qp.solve(DOPED_MODEL, R=SOLUTION.R, engine="dense", irreducible="window.h5")
    assert distance(again, SOLUTION) <= SOLUTION.tol


def test_the_triqs_layout(run):
    def layout(group):
        items = {"": dict(group.attrs)}
        group.visititems(
            lambda name, x: items.update(
                {name: (dict(x.attrs), getattr(x, "dtype", None), getattr(x, "ndim", None))}
            )
        )
        return items

    run("export", "--triqs", "-o", "triqs.h5")
    with h5py.File("triqs.h5") as file, h5py.File(TRIQS_3_1) as sample:
        # TRIQS takes the names of the indices as optional.
        expected = {k: x for k, x in layout(sample["G_iw/up"]).items() if "indices" not in k}
        for name, function in (("Sigma_iw", SOLUTION.sigma), ("G_iw", SOLUTION.green)):
            assert layout(file[name]) == expected
            assert np.array_equal(file[name]["data"][:, 0, 0] @ [1, 1j], function(N))
            assert (file[name]["mesh/size"][()], file[name]["mesh/domain/beta"][()]) == (8, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "--vertex=F"], "name it with -o"),
        (["export", "-o", "x.npz"], "--vertex or --triqs"),
        (["export", "--vertex=F", "-o", "x.txt"], "ends in .npz"),
        (["export", "-n", "99"], "from 1 to 4, got 99"),
        (["export", "--triqs", "-f", "-o", str(RESULT)], "is the result itself"),
        (["plot", "-o", "x.png", "-m", "99"], "m = 99 is outside"),
        (["plot", "-o", "x.bmpx", "--only=chi"], "bmpx"),
    ],
)
def test_bad_requests_write_nothing(run, tmp_path, arguments, message):
    assert message in run(*arguments, status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("only", ["sigma", "chi", "vertex", "convergence", "ranks"])
def test_single_pictures(run, only):
    run("plot", f"--only={only}", "-o", "figure.png")
    assert has_colour("figure.png")
    assert "exists already" in run("plot", "-o", "figure.png", status=2)


def test_the_curves_are_the_solution(small_solution):
    sigma, chi, ranks, residual = (
        draw(small_solution, Figure().subplots()).lines[0].get_ydata()
        for draw in (qp.plot.sigma, qp.plot.chi, qp.plot.ranks, qp.plot.convergence)
    )
    assert np.array_equal(sigma, small_solution.sigma(range(4)).imag)
    assert np.array_equal(chi, small_solution.chi["d"](range(4)))
    assert max(ranks) == small_solution.history[-1].ranks["d"]
    assert residual[-1] == small_solution.history[-1].residual


def test_a_map_is_white_at_the_background():
    solution = qp.solve(qp.HubbardAtom(U=1, beta=1), tol=1e-2)
    (image,) = qp.plot.vertex(solution, Figure().subplots(), "F", "m", m=3, frequencies=100).images
    assert image.get_array()[100 + 5, 100 - 2] == pytest.approx(solution.F["m"](-2, 5, 3))
    assert image.norm(-1) == pytest.approx(0.5, abs=0.02)
