"""From a run file to tables and pictures: temperatures, ranges, chains and real frequencies."""

import csv
import io
import time
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import qttparquet as qp
from qttparquet._cli import main, sweep_table
from qttparquet._cli.grid import points, waves
from qttparquet._cli.runfile import RunFile
from qttparquet._support import progress

pytestmark = pytest.mark.filterwarnings("ignore:the (thermal|correlation) length")
LATTICE = "model = { U = 2, T = 0.5, density = 0.9 }\nlattice = { size = 4, t2 = -0.2 }\n"
SWEEP = ["sweep", "run.toml", "-qo", "out", "-j", "1"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(LATTICE + "solver = { tol = 2e-2 }")


@pytest.fixture(scope="module")
def solved():
    return qp.solve(qp.HubbardModel(2, 2, qp.SquareLattice(4, t2=-0.2), density=0.9), 2e-2)


@pytest.fixture
def solution(solved):
    solved.save("a.h5")
    return solved


def rows():
    return [*csv.DictReader(io.StringIO(Path("out/summary.csv").read_text()))]


def grid(*axes):
    return points(RunFile.read(Path("run.toml")), axes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1:2:3", [1, 1.5, 2]),
        ("1:1e-2:3:log", [1, 0.1, 0.01]),
        ("-0.3:0.1:5", [-0.3, -0.2, -0.1, 0, 0.1]),
    ],
)
def test_a_range(text, expected):
    assert [x.values["model.U"] for x in grid(f"model.U={text}")] == expected


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        (["model.U=1:2:1"], "number of points"),
        (["model.U=1:2:2.5"], "number of points"),
        (["model.U=0:2:3:log"], "one sign"),
        (["model.T=1,2", "model.beta=1,2"], "both"),
    ],
)
def test_a_bad_axis_is_refused(axes, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        grid(*axes)


def test_T_and_beta_stand_for_each_other():
    path = Path("run.toml")
    assert [RunFile.read(path, x).build().model.beta for x in ([], ["model.beta=7"])] == [2, 7]
    path.write_text("[model]\nU = 1\nbeta = 3")
    assert RunFile.read(path, ["model.T=0.25"]).build().model.beta == 4
    path.write_text("[model]\nU = 1\nbeta = 3\nT = 1")
    with pytest.raises(ValueError, match="both T and beta"):
        RunFile.read(path).build()


def test_a_chain_runs_along_the_last_axis():
    assert waves(grid("model.U=1,2", "model.T=3,2,1")) == [
        {0: None, 3: None},
        {1: 0, 4: 3},
        {2: 1, 5: 4},
    ]


def test_a_chained_sweep_its_summary_and_its_picture(solution, monkeypatch):
    arguments = [*SWEEP, "--over", "model.T=0.51,0.5", "--chain"]
    assert main(arguments) == 0
    first, second = before = rows()
    assert int(second["iterations"]) < int(first["iterations"])
    (mode,) = solution.pairing(1, symmetry=second["singlet_symmetry"], channel="s")
    expected = {
        "Im_Sigma_antinode": solution.antinode.sigma.imag,
        "Re_Sigma_node": solution.node.sigma.real,
        "eigenvalue_m": solution.eigenvalues("m")[0].real,
        "eigenvalue_singlet": mode.eigenvalue,
    }
    assert {x: float(second[x]) for x in expected} == pytest.approx(expected, abs=2e-3)
    assert second["chi_m_peak_at"] == "(2, 2)"

    monkeypatch.setattr(sweep_table, "_eigenvalues", None)  # a rerun has them in the summary
    assert main(arguments) == 0
    assert [x["eigenvalue_singlet"] for x in rows()] == [x["eigenvalue_singlet"] for x in before]
    assert main(["plot", "out"]) == 0
    assert Path("out/summary.png").stat().st_size > 10_000
    ax = qp.plot.sweep("out", Figure()).axes[3]
    assert [*ax.lines[0].get_xydata()[0]] == [0.5, float(second["Im_Sigma_antinode"])]


def test_a_folder_that_is_no_sweep_says_so(capsys):
    assert main(["plot", "."]) == 2
    assert "no folder of a sweep" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "count"), [("--zone", 16), ("--path", 7)])
def test_text_for_many_momenta(solution, flag, count):
    assert main(["export", "a.h5", flag, "-n", "3", "-o", "a.csv"]) == 0
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    n, *k = (table[x].astype(int) for x in ("n", "kx", "ky"))
    assert len(table) == 3 * count
    assert table["Im_Sigma"] == pytest.approx(solution.sigma(n, tuple(k)).imag)
    assert table["chi_m"] == pytest.approx(solution.chi["m"](n, tuple(k)))


def test_text_on_the_real_axis(solution):
    assert main(["export", "a.h5", "--spectrum", "8", "--momentum", "2", "0", "-o", "a.csv"]) == 0
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    values, errors = solution.spectrum(table["omega"], (2, 0), with_error=True)
    assert (table["A"], table["A_error"]) == (pytest.approx(values), pytest.approx(errors))


def response(*options):
    assert main(["export", "a.h5", "-fo", "a.csv", "--response", *options]) == 0
    return np.genfromtxt("a.csv", delimiter=",", names=True)


def test_text_for_each_response(solution):
    table = response("conductivity", "--spectrum", "6", "-n", "3")
    values, errors = solution.conductivity([0, 2, 4, 6], with_error=True)
    assert (table["sigma"], table["sigma_error"]) == (pytest.approx(values), pytest.approx(errors))
    table = response("current", "-n", "2", "--direction", "1", "-1")
    assert table["response"] == pytest.approx(solution.current_response([0, 1], (1, -1)))
    table = response("structure-factors", "--path")
    q = table["kx"].astype(int), table["ky"].astype(int)
    assert table["S_m"] == pytest.approx(solution.structure_factor("m", q))
    assert response("nmr-rate").tolist() == pytest.approx(solution.nmr_rate(with_error=True))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--response structure-factors", "need --momentum, --path or --zone"),
        ("--response conductivity --path", "takes no --path"),
        ("--response current --direction 1", "a real vector of 2"),
        ("--direction 1 0", "needs --response"),
    ],
)
@pytest.mark.usefixtures("solution")
def test_a_response_refuses_options_that_it_would_ignore(options, cause, capsys):
    assert main(["export", "a.h5", *options.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    "picture",
    ["spectrum", "bands", "fermi-surface", "fluctuations", "conductivity", "structure-factors"],
)
@pytest.mark.usefixtures("solution")
def test_each_picture_from_the_command_line(picture):
    assert main(["plot", "a.h5", "--only", picture]) == 0
    assert Path("a.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "lattice", [qp.Lattice({1: -1, -1: -1}, 8), qp.TriangularLattice(6), qp.CubicLattice(4)]
)
def test_the_pictures_of_other_lattices(lattice):
    solution = qp.solve(qp.HubbardModel(0, 2, lattice, density=0.8), 1e-2)
    for draw in (qp.plot.bands, qp.plot.fermi_surface, qp.plot.spectrum):
        assert draw(solution, Figure().subplots()).lines


def test_titles_say_what_is_drawn_and_legends_cover_nothing(solution):
    figure = qp.plot.lattice(solution, Figure((15, 6.6)))
    assert "t2 = -0.2" in figure.get_suptitle()
    figure.draw_without_rendering()
    for ax in filter(lambda ax: ax.get_legend(), figure.axes):
        assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1 - 1
    titles = [qp.plot.chi(solution, Figure().subplots(), k=k).get_title() for k in (None, (2, 2))]
    assert titles == ["susceptibility, average over the zone", "susceptibility at (2, 2)"]


def test_a_sharp_peak_gets_a_log_scale_and_the_centre():
    values = np.full((8, 8), 0.2)
    values[4, 4] = 100
    image = qp.plot.zone(values, Figure().subplots(), from_zero=True).images[0]
    assert (image.get_array()[4, 4], image.norm(np.sqrt(20))) == pytest.approx((100, 0.5))


def test_a_long_silence_is_broken(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LONGEST_SILENCE", 0.01)
    with progress.heartbeat("solving"):
        while not (said := capsys.readouterr().err):
            time.sleep(0.01)
    assert said.startswith("still solving after")
