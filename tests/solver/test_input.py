"""Bad input is refused before any work, by an error that names the value and what is allowed."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import PAPER_MODEL

BAND = qp.FlatBand(V=2, D=10)


@pytest.mark.parametrize(
    ("build", "error", "match"),
    [
        (lambda: qp.HubbardAtom(1, 0), ValueError, "beta must be positive and finite, got 0"),
        (lambda: qp.HubbardAtom(1, -2.5), ValueError, "beta must be positive.*-2.5"),
        (lambda: qp.HubbardAtom(1, np.inf), ValueError, "beta.*finite, got inf"),
        (lambda: qp.HubbardAtom(1, np.nan), ValueError, "beta.*got nan"),
        (lambda: qp.HubbardAtom(np.nan, 1), ValueError, "U must be a finite number.*nan"),
        (lambda: qp.HubbardAtom(10**400, 1), ValueError, "U must be a finite number"),
        (lambda: qp.HubbardAtom("1", 1), TypeError, "U must be a real number, got '1'"),
        (lambda: qp.HubbardAtom(1j, 1), TypeError, "U must be a real number"),
        (lambda: qp.HubbardAtom(True, 1), TypeError, "U must be a real number"),
        (lambda: qp.AndersonImpurity(1, 1, BAND, np.nan), ValueError, "level.*nan"),
        (lambda: qp.AndersonImpurity(1, 1, "flat"), TypeError, "bath must be.*'flat'"),
        (lambda: qp.HubbardAtom(1, 1, 0.2, density=1), ValueError, "not both"),
        (lambda: qp.HubbardAtom(1, 1, density=2), ValueError, "density.*got 2"),
        (lambda: qp.HubbardAtom(1, 1, 0.2).exact, ValueError, "half filling"),
        (lambda: qp.AndersonImpurity(1, 1, lambda nu: 1j / nu), ValueError, "Im Δ ≤ 0"),
        (lambda: qp.AndersonImpurity(1, 1, lambda nu: np.nan * nu), ValueError, "finite"),
        (lambda: qp.AndersonImpurity(1, 1, lambda nu: [1, 2]), TypeError, "one number for each"),
        (lambda: qp.DiscreteBath([1, 2], [1]), ValueError, "2 energies and 1 hoppings"),
        (lambda: qp.DiscreteBath([1j], [1]), TypeError, "energies must be a real"),
        (lambda: qp.WideBand(-1), ValueError, "gamma"),
        (lambda: qp.TabulatedBath(1, [-1j] * 5), ValueError, "too short"),
        (lambda: qp.FlatBand(np.nan, 1), ValueError, "V.*nan"),
        (lambda: qp.FlatBand(1, 0), ValueError, "D must be positive"),
        (lambda: qp.LinearMixing(1.5), ValueError, "weight.*1.5"),
        (lambda: qp.AndersonMixing(depth=0), ValueError, "depth.*1 to 100, got 0"),
        (lambda: qp.solve("atom"), TypeError, "model must be"),
    ],
)
def test_bad_models(build, error, match):
    with pytest.raises(error, match=match):
        build()


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"tol": 0}, ValueError, "tol must be positive"),
        ({"tol": np.nan}, ValueError, "tol.*nan"),
        ({"tol": 2}, ValueError, "tol = 2.*allowed: 1e-12 to below 1"),
        ({"tol": 1e-16}, ValueError, "tol = 1e-16 cannot be met.*allowed: 1e-12"),
        ({"tol": 1e-40}, ValueError, "tol = 1e-40 cannot be met.*allowed: 1e-12"),
        (
            {"tol": 1e-12, "engine": "cross"},
            ValueError,
            "tol = 1e-12 cannot be met.*R = 40, allows tol of at least",
        ),
        ({"tol": 1e-6, "engine": "dense"}, ValueError, "GB of memory.*engine 'cross'"),
        ({"R": 14, "engine": "dense"}, MemoryError, "GB of memory for R = 14"),
        ({"R": 2}, ValueError, "R must be an integer from 3 to 40, got 2"),
        ({"R": 5.5}, TypeError, "R must be an integer from 3 to 40, got 5.5"),
        ({"engine": "crosss"}, ValueError, "did you mean 'cross'"),
        ({"max_bond": 0}, ValueError, "max_bond.*got 0"),
        ({"max_bond": 9, "engine": "dense"}, ValueError, "max_bond = 9"),
        ({"irreducible": "exact"}, ValueError, "'exact'.*allowed: 'parquet'"),
        ({"irreducible": "parqet"}, ValueError, "did you mean 'parquet'"),
        ({"irreducible": 3}, TypeError, "irreducible must be"),
        ({"start": "old"}, TypeError, "start must be"),
        ({"boundary": "closed"}, ValueError, "'periodic', 'open'"),
        ({"mixing": 0}, ValueError, "mixing must be positive"),
        ({"mixing": "broyden"}, ValueError, "'anderson', 'linear'"),
        ({"max_iterations": 0}, ValueError, "max_iterations.*at least 1"),
        ({"threads": 0}, ValueError, "threads.*got 0"),
        ({"progress": "yes"}, TypeError, "progress must be"),
    ],
)
def test_bad_options(options, error, match):
    with pytest.raises(error, match=match):
        qp.solve(PAPER_MODEL, **{"progress": lambda _: pytest.fail("a cycle ran"), **options})


@pytest.mark.parametrize(
    ("index", "match"),
    [
        (8, "= 8 is outside the box of R = 4; allowed: -8 to 7"),
        ([0, -9], "= -9 is outside"),
        (10**30, "is outside"),
        (np.uint64(2**64 - 1), "is outside"),
        ([1, 0.5], "must be an integer index from -8 to 7, got 0.5"),
        (1.0, "must be an integer"),
        (np.nan, "got nan"),
        (True, "must be an integer"),
        ("1", "must be an integer"),
        (None, "must be an integer"),
    ],
)
def test_bad_indices(small_solution, index, match):
    solution = small_solution
    for accessor in (
        solution.sigma,
        solution.green,
        solution.chi["d"],
        lambda i: solution.F["s"](0, i, 0),
    ):
        with pytest.raises(IndexError, match=match):
            accessor(index)


def test_unknown_channel(small_solution):
    with pytest.raises(KeyError, match="unknown channel 'x'; allowed: 'd', 'm', 's', 't'"):
        small_solution.F["x"]
