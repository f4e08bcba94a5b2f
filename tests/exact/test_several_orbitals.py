"""`diagonalize` and `dmft` for several orbitals and sites."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._support import stages
from tests.marks import slow
from tests.oracles.diagonalisation import SeveralOrbitals
from tests.oracles.orbitals import XZ_YZ, hermitian, rotation, turned

N, POINTS = np.arange(-2, 3), np.array([[0, -1, 1, 0, -2], [0, 0, -2, 1, 1], [0, 0, 1, -1, 2]])
KANAMORI = qp.Kanamori(2, 0.3, Up=1.1)


@pytest.mark.parametrize("levels", [0, slow(1)])
def test_against_the_whole_fock_space(levels):
    h = np.array([[-2, 0.3, 0.7], [0.3, -1.4, -0.4], [0.7, -0.4, 0.2]])[: 2 + levels, : 2 + levels]
    bath = qp.DiscreteBath(h.diagonal()[2:], h[:2, 2:])
    found = qp.diagonalize(qp.AndersonImpurity(KANAMORI, 2, bath, h[:2, :2]))
    exact = SeveralOrbitals(KANAMORI.tensor(2), 2, h)
    assert found.sigma(N) == pytest.approx(exact.sigma(N), abs=1e-9)
    assert found.chi["m"](1) == pytest.approx(exact.chi_m(1), abs=1e-9)
    n, n2, m = POINTS
    up_down, crossed = exact.up_down(*POINTS), exact.up_down(n, n + m, n2 - n).swapaxes(2, 3)
    assert found.F["d"](*POINTS) == pytest.approx(2 * up_down - crossed, abs=1e-8)
    both = (found.F["s"](n, n2, -n - n2 - m - 1) + found.F["t"](n, n2, -n - n2 - m - 1)) / 2
    assert both == pytest.approx(up_down, abs=1e-8)
    omega = np.linspace(-12, 12, 4801)
    green = found.spectrum(omega).T @ (0.005 / (0.5j * np.pi - omega))
    assert green == pytest.approx(found.green(0).diagonal(), abs=2e-3)
    with pytest.raises(ValueError, match="full vertex F"):
        found.Gamma["d"](0, 0, 0)


@pytest.mark.parametrize("levels", [slow([-2, -2, -2]), slow([-2, -2, -1.5]), [-2, -2]])
def test_symmetry_only_saves_work(levels):
    """In any basis a few probes then give all entries."""
    D = rotation(count := len(levels))
    noise = 1e-6 * np.array([[1, 2, 3], [2, -1, 5], [3, 5, 0]])[:count, :count]
    u, level = turned(D, KANAMORI.tensor(count), 4), D @ np.diag(levels) @ D.T
    first, second = (qp.diagonalize(qp.HubbardAtom(u, 2, level + x * noise)) for x in (0, 1))
    for ours, theirs in zip(
        *(
            (x.sigma(N), x.chi["d"](N), x.F["m"](*POINTS), x.double_occupancy)
            for x in (first, second)
        ),
        strict=True,
    ):
        assert ours == pytest.approx(theirs, abs=1e-4 * abs(theirs).max())


def test_a_density_a_list_of_baths_and_a_file(tmp_path, capsys):
    baths = [qp.DiscreteBath([0.3], [0.6]), qp.DiscreteBath([-0.2], [0.5])]
    found = qp.diagonalize(qp.AndersonImpurity(KANAMORI, 3, baths, [0, 0.4], density=1.3))
    assert found.density == pytest.approx(1.3, abs=1e-9)
    assert found.level[1, 1] - found.level[0, 0] == pytest.approx(0.4)
    found.save(tmp_path / "exact.h5")
    for other in (qp.load(tmp_path / "exact.h5"), pickle.loads(pickle.dumps(found))):
        assert other.F["s"](*POINTS) == pytest.approx(found.F["s"](*POINTS), abs=1e-10)
    assert main(["info", str(tmp_path / "exact.h5")]) == 0
    assert "1.300" in capsys.readouterr().out
    assert main(["plot", str(tmp_path / "exact.h5"), "-o", str(tmp_path / "exact.png")]) == 0


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: qp.diagonalize(qp.HubbardAtom(KANAMORI, 1, [0] * 4)), "up to 3 orbitals"),
        (lambda: qp.diagonalize(qp.AndersonImpurity([1, 1], 1, qp.FlatBand(1, 2))), "DiscreteBath"),
        (lambda: qp.dmft(ruthenate(), 4), "3 bath sites for each"),
        (lambda: qp.solve(ruthenate(), method="ladder"), "no sound λ.*dual-ladder"),
        (
            lambda: qp.solve(ruthenate(), reference=qp.diagonalize(qp.HubbardAtom(2, 1))),
            "dual-parquet",
        ),
        (lambda: qp.solve(ruthenate(), method="dmft", reference=atom([0, 0])), "has 2 orbitals"),
        (lambda: qp.solve(ruthenate(), method="dmft", reference=atom([0, 0.3, 0])), "symmetry"),
        (
            lambda: qp.solve(replace(ruthenate(), U=2), method="dmft", reference=atom([0] * 3)),
            r"u\[0, 1",
        ),
    ],
)
def test_what_is_refused(call, match):
    with pytest.raises((ValueError, MemoryError), match=match):
        call()


def ruthenate():
    return qp.HubbardModel(KANAMORI, 1, qp.read_lattice("examples/ruthenate_hr.dat", 4), density=4)


def atom(levels):
    return qp.diagonalize(qp.HubbardAtom(KANAMORI, 1, levels))


@pytest.mark.filterwarnings("ignore:with bath_sites")
@pytest.mark.slow
def test_two_unlike_bands_in_any_basis_are_each_by_itself():
    """Their bath is then a matrix. Its two levels do what takes one band four."""
    bands = [qp.SquareLattice(6, t2=-0.2), qp.SquareLattice(6, t=0.6)]
    alone = [
        qp.dmft(qp.HubbardModel(*x), 5) for x in [(4, 3, bands[0], -1), (2.5, 3, bands[1], -1.6)]
    ]
    D, u = rotation(2), np.zeros((2,) * 4)
    u[0, 0, 0, 0], u[1, 1, 1, 1] = 4, 2.5
    hoppings = {
        R: D @ np.diag([x.hoppings.get(R, 0) for x in bands]) @ D.T for R in bands[0].hoppings
    }
    found = qp.dmft(
        qp.HubbardModel(turned(D, u, 4), 3, qp.Lattice(hoppings, 6), D @ np.diag([-1, -1.6]) @ D.T),
        2,
    )
    expected = D @ (np.transpose([x.sigma(N) for x in alone])[..., np.newaxis] * D.T)
    assert abs(found.sigma(N) - expected).max() / 4 < min(found.error_estimate, 3e-4)
    assert found.misfit > 1e-2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:with bath_sites")
def test_a_matrix_that_no_basis_makes_diagonal():
    hoppings = hermitian(XZ_YZ | {(1, 1): np.array([[0.1, 0.3], [0.3, -0.2]])})
    model = qp.HubbardModel(
        KANAMORI, 2, qp.Lattice(hoppings, 4), [[0, 0.2], [0.2, 0.3]], density=1.6
    )
    small, larger = (qp.dmft(model, x) for x in (1, 2))
    assert abs(larger.model.bath(np.pi / 2)[0, 1]) > 0.02
    assert abs(small.sigma(N) - larger.sigma(N)).max() / 2 < small.error_estimate
    assert larger.misfit < small.misfit / 5
    assert larger.density == pytest.approx(1.6)


def test_each_inequivalent_site_has_an_impurity():
    """Three of these four sites are alike, or free."""
    kagome = qp.dmft(qp.HubbardModel(4, 2, qp.KagomeLattice(3), density=2.7))
    assert kagome.sigma(0) == pytest.approx(kagome.sigma(0)[0, 0] * np.eye(3))
    assert kagome.thermal_states <= 4 ** (1 + kagome.bath_sites)
    ionic = qp.dmft(qp.HubbardModel([4, 0], 2, qp.HoneycombLattice(3), [-1.5, 0.3]))
    assert ionic.sigma(0)[1, 1] == 0
    bath = qp.DiscreteBath(ionic.model.bath.energies, ionic.model.bath.hoppings[0])
    alone = qp.diagonalize(qp.AndersonImpurity(4, 2, bath, -1.5))
    assert alone.green(N) == pytest.approx(ionic.green(N)[:, 0, 0], abs=1e-3)
    assert ionic.double_occupancy == pytest.approx(
        [alone.double_occupancy, ionic.occupation[1, 1] ** 2], abs=1e-6
    )


@pytest.mark.filterwarnings("ignore:with bath_sites", "ignore:the thermal")
def test_a_stopped_run_repeats_no_long_stage(tmp_path, monkeypatch):
    model, path = qp.HubbardModel(3, 1, qp.HoneycombLattice(3), density=1.8), tmp_path / "state.h5"
    monkeypatch.setattr(stages, "_WORTH_KEEPING", 0)

    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qp.solve(model, 3e-2, method="dmft", checkpoint=path, progress=stop)
    path.unlink()  # as if it had stopped before its first cycle
    whole = qp.solve(model, 3e-2, method="dmft")
    monkeypatch.delattr(Spectrum, "_searched")
    resumed = qp.solve(model, 3e-2, method="dmft", checkpoint=path)
    assert np.array_equal(resumed.sigma(N), whole.sigma(N))
    resumed.save(tmp_path / "result.h5")
    chi = qp.load(tmp_path / "result.h5").chi["m"](0, (1, 2))
    assert chi == pytest.approx(whole.chi["m"](0, (1, 2)), abs=1e-10)
    assert sorted(x.name for x in tmp_path.iterdir()) == ["result.h5", "state.h5"]
