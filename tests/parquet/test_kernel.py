"""The eigenvalues of Γ χ0, against the atom's closed forms and dense matrices."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.two_particle import extrapolated

FACTORS = {"d": 1, "m": 1, "s": -0.5, "t": 0.5}


@pytest.mark.parametrize(("r", "pole"), [("d", 3), ("m", -1)])
@pytest.mark.parametrize(("U", "beta"), [(1, 2), (2, 5)])
def test_odd_eigenvectors_of_the_atom(r, pole, U, beta):
    """They live at ±ν alone, with λ = -a/(ν² - a) for a = 3U²/4 and -U²/4."""
    a, found = pole * U**2 / 4, qp.HubbardAtom(U, beta).exact.eigenvalues(r, count=12)
    for nu in np.array([1, 3, 5]) * np.pi / beta:
        assert abs(found + a / (nu**2 - a)).min() < 1e-9


@pytest.mark.parametrize("m", [0, -3])
@pytest.mark.parametrize("r", "dmst")
def test_against_dense_matrices_on_large_boxes(r, m):
    exact, beta = qp.HubbardAtom(1.3, 2).exact, 2

    def leading(half):
        n = np.arange(-half, half - m)
        bubble = (
            FACTORS[r] / beta * exact.green(n) * exact.green(n + m if r in "dm" else -n - m - 1)
        )
        values = np.linalg.eigvals(exact.Gamma[r](n[:, None], n, m) * bubble.real)
        return values[abs(values).argmax()]

    assert exact.eigenvalues(r, m)[0] == pytest.approx(
        extrapolated(leading, [40, 60, 80, 120]), abs=1e-5
    )


@pytest.mark.parametrize(("engine", "tol"), [("cross", 1e-3), ("cones", 1e-4), ("dense", 1e-2)])
def test_every_engine_has_them(engine, tol):
    atom = qp.HubbardAtom(1, 1)
    solution = qp.solve(atom, tol, engine=engine)
    for r in "dmst":
        assert solution.eigenvalues(r, count=1) == pytest.approx(
            atom.exact.eigenvalues(r, count=1), abs=tol
        )


def test_a_divergence_and_bad_arguments():
    exact = qp.HubbardAtom(3.6, 1).exact
    with pytest.warns(RuntimeWarning, match="next to a divergence"):
        assert exact.eigenvalues("d")[0] == pytest.approx(-9.72 / (np.pi**2 - 9.72))
    for arguments, cause in [(("x",), "channel"), (("m", 0, 0), "count"), (("m", 2**61), "m must")]:
        with pytest.raises(ValueError, match=cause):
            exact.eigenvalues(*arguments)
