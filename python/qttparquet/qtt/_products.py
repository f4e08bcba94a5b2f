"""Truncated products of two trains."""

from qttparquet import _core
from qttparquet._support import checks
from qttparquet.qtt._accuracy import relative_error, tolerance
from qttparquet.qtt._train import QTT, elementwise, paired, product, unwrap, wrap

_METHODS = ("fit", "zipup", "naive", "cross")


def matmul(
    a: QTT, b: QTT, tol: float = 1e-8, max_bond: int | None = None, method: str = "fit"
) -> QTT:
    """c(x, y, z) = Σ_k a(x, k, z) b(k, y, z), with any number of further variables z.

    Args:
        a: The first factor.
        b: The second factor, with the same variables, bits and layout.
        tol: The relative error: in the max norm for "cross", and else in the Frobenius norm. With
            0, `max_bond` alone decides.
        max_bond: A cap on the bond dimensions.
        method: "fit", "zipup" or "cross", which cost O(D⁴) at each site for bonds D; or "naive",
            which costs O(D⁶).

    Returns:
        The train c.

    Raises:
        ValueError: If the factors do not match, or have only one variable.

    Warns:
        ToleranceWarning: If `tol` was not met.

    Example:
        >>> from qttparquet import qtt
        >>> lower = qtt.interpolate(lambda x, y: x >= y, bits=10, variables=2)
        >>> round(qtt.matmul(lower, lower)(700, 200))
        501
    """
    asked = _check(a, b, tol, max_bond, method)
    if a.variables < 2:
        raise ValueError("a matrix product needs trains of at least 2 variables, got 1")
    others = "abcdef"[: a.variables - 2]
    exact, grid = product(f"xk{others},ky{others}->xy{others}", a, b), unwrap(a)[1]
    if method == "cross":
        result = _core.cross_contract(exact, grid, asked)
    else:
        result = exact.contract(asked, _core.Contraction.__members__[method])
    return wrap(result.train, grid, relative_error(result, asked))


def multiply(
    a: QTT, b: QTT, tol: float = 1e-8, max_bond: int | None = None, method: str = "fit"
) -> QTT:
    """c(x) = a(x) b(x), truncated as it is made.

    Args:
        a: The first factor.
        b: The second factor, with the same variables, bits and layout.
        tol: The relative error: in the max norm for "cross", and else in the Frobenius norm. With
            0, `max_bond` alone decides.
        max_bond: A cap on the bond dimensions.
        method: As for `matmul`; but here "cross" costs only O(D³).

    Returns:
        The train c.

    Raises:
        ValueError: If the factors do not match.

    Warns:
        ToleranceWarning: If `tol` was not met.

    Example:
        >>> import numpy as np
        >>> from qttparquet import qtt
        >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
        >>> square = qtt.multiply(ramp, ramp)
        >>> round(square(12)), max(square.bond_dims)
        (144, 3)
    """
    asked = _check(a, b, tol, max_bond, method)
    _, grid = unwrap(a)
    if method == "cross":
        result = _core.cross_multiply(*paired(a, b, "the factors"), grid, asked)
    else:
        result = elementwise(a, b).contract(asked, _core.Contraction.__members__[method])
    return wrap(result.train, grid, relative_error(result, asked))


def _check(a: object, b: object, tol: object, max_bond: object, method: object) -> _core.Tolerance:
    for factor in (a, b):
        if not isinstance(factor, QTT):
            raise TypeError(f"both factors must be a QTT, got {type(factor).__name__}")
    checks.choice("method", method, _METHODS)
    return tolerance(tol, max_bond)
