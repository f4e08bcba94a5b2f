"""Bad input raises an exception that names the cause."""

import numpy as np
import pytest

from qttparquet import qtt

LINE = qtt.QTT.from_dense(np.arange(8.0))
SQUARE = qtt.QTT.from_dense(np.eye(8))
WOVEN = SQUARE.to_layout("interleaved")
SHIFT = qtt.MPO.affine(1, 1, bits=3)


def fails_late():
    calls = iter(range(12, -1, -1))
    return lambda x: np.sqrt(x) + 0 // next(calls)


@pytest.mark.parametrize(
    ("f", "error", "match"),
    [
        (lambda x: 1 / 0, ZeroDivisionError, "division"),
        (fails_late(), ZeroDivisionError, "division"),
        (lambda x: np.where(x == 0, np.nan, 1), ValueError, r"returned nan at \(0\)"),
        (lambda x: np.where(x > 5000, np.inf, 1j), ValueError, "returned .*inf"),
        (lambda x: x[1:], ValueError, "one value for each point"),
        (lambda x: x[:, None], ValueError, r"got shape \(\d+, 1\)"),
        (lambda x: x.sum(), ValueError, r"got shape \(\)"),
        (lambda x: None, TypeError, "got None"),
        (lambda x: x.astype(str), TypeError, "dtype"),
        (lambda x, y: x, TypeError, "argument"),
        ("sin", TypeError, "must be a function"),
    ],
)
def test_a_faulty_function(f, error, match):
    with pytest.raises(error, match=match):
        qtt.interpolate(f, bits=20)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: LINE + SQUARE, "1 variables of 3 bits, the other 2"),
        (lambda: LINE * qtt.QTT.from_dense(np.ones(4)), "3 bits.*2 bits"),
        (lambda: SQUARE - WOVEN, "to_layout"),
        (lambda: qtt.matmul(SQUARE, WOVEN), "layout"),
        (lambda: qtt.matmul(LINE, LINE), "at least 2 variables"),
        (lambda: qtt.matmul(SQUARE, np.eye(8)), "got ndarray"),
        (lambda: qtt.matmul(SQUARE, SQUARE, method="zip-up"), "did you mean 'zipup'"),
        (lambda: qtt.contract(SHIFT, SQUARE), "do not match"),
        (lambda: qtt.contract(LINE, SHIFT), "got QTT and MPO"),
        (lambda: LINE + np.ones(8), "QTT"),
        (lambda: LINE * np.nan, "finite, got nan"),
        (lambda: LINE(8), "8 is outside"),
        (lambda: LINE(-1), "-1 is outside"),
        (lambda: LINE(0.5), "integer"),
        (lambda: LINE(1, 2), "got 2 indices"),
        (lambda: LINE.sum(1), "axis 1"),
        (lambda: LINE.canonical(3), "centre"),
        (lambda: LINE.truncate(tol=-1), "tol"),
        (lambda: LINE.truncate(tol=np.nan), "tol"),
        (lambda: LINE.truncate(max_bond=0), "max_bond"),
        (lambda: LINE.affine([[0.5]], [0]), "0.5"),
        (lambda: LINE.affine(np.eye(2), [0, 0]), "a row for each"),
        (lambda: LINE.affine([[1]], [0, 0]), "one entry for each"),
        (lambda: LINE.affine([[2**30]], [0], "open"), "2\\^20"),
        (lambda: LINE.affine([[1]], [0], "closed"), "boundary"),
        (lambda: qtt.MPO.affine([[40000]], [0], bits=40), "limit"),
        (lambda: qtt.MPO.from_dense(np.ones((2, 2, 2))), "even"),
        (lambda: qtt.QTT.from_dense(np.ones(6)), r"\(6,\)"),
        (lambda: qtt.QTT.from_dense(np.ones((4, 8))), r"\(4, 8\)"),
        (lambda: qtt.QTT.from_dense(1.0), r"shape \(\)"),
        (lambda: qtt.QTT.from_dense([1, np.inf]), r"inf at \(1,\)"),
        (lambda: qtt.QTT([]), "at least one core"),
        (lambda: qtt.QTT([np.ones((1, 2, 2)), np.ones((3, 2, 1))]), "bond"),
        (lambda: qtt.QTT([np.ones((1, 3, 1))]), "digits"),
        (lambda: qtt.QTT(LINE.cores, 2, "interleaved"), "no interleaved train of 2"),
        (lambda: qtt.interpolate(np.sin, bits=63), "bits"),
        (lambda: qtt.interpolate(np.sin, bits=4, layout="woven"), "layout"),
        (lambda: qtt.interpolate(np.sin, bits=4, seeds=[16]), "seed = 16"),
        (lambda: qtt.interpolate(np.hypot, 4, 2, seeds=[(1, 2, 3)]), "2 indices each"),
    ],
)
def test_a_bad_call(call, match):
    with pytest.raises((TypeError, ValueError), match=match):
        call()
