"""Truncated products of two trains."""

from qttparquet import _checks, _core
from qttparquet.qtt._accuracy import relative_error, tolerance
from qttparquet.qtt._train import QTT

_METHODS = ("fit", "zipup", "naive", "cross")


def matmul(
    a: QTT, b: QTT, tol: float = 1e-8, max_bond: int | None = None, method: str = "fit"
) -> QTT:
    """c(x, y, z) = Σ_k a(x, k, z) b(k, y, z), with any number of further variables z.

    >>> import numpy as np
    >>> from qttparquet import qtt
    >>> lower = qtt.interpolate(lambda x, y: x >= y, bits=10, variables=2)
    >>> round(qtt.matmul(lower, lower)(700, 200))
    501

    Args:
        tol: The relative error: in the max norm for "cross", and else in the Frobenius norm.
            A `ToleranceWarning` says if it was not met. With 0, `max_bond` alone decides.
        method: "fit", "zipup" and "cross" cost O(D⁴) at each site, and "naive" O(D⁶).
    """
    asked = _check(a, b, tol, max_bond, method)
    if a.variables < 2:
        raise ValueError("a matrix product needs trains of at least 2 variables, got 1")
    others = "abcdef"[: a.variables - 2]
    product = a._product(f"xk{others},ky{others}->xy{others}", b)
    if method == "cross":
        result = _core.cross_contract(product, a._grid, asked)
    else:
        result = product.contract(asked, _core.Contraction.__members__[method])
    return QTT._of(result.train, a._grid, relative_error(result, asked))


def multiply(
    a: QTT, b: QTT, tol: float = 1e-8, max_bond: int | None = None, method: str = "fit"
) -> QTT:
    """The elementwise product, with the arguments of `matmul`. Here "cross" costs O(D³)."""
    asked = _check(a, b, tol, max_bond, method)
    if method == "cross":
        result = _core.cross_multiply(*a._paired_with(b, "the factors"), a._grid, asked)
    else:
        result = a._elementwise(b).contract(asked, _core.Contraction.__members__[method])
    return QTT._of(result.train, a._grid, relative_error(result, asked))


def _check(a: object, b: object, tol: object, max_bond: object, method: object) -> _core.Tolerance:
    for factor in (a, b):
        if not isinstance(factor, QTT):
            raise TypeError(f"both factors must be a QTT, got {type(factor).__name__}")
    _checks.choice("method", method, _METHODS)
    return tolerance(tol, max_bond)
