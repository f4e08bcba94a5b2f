"""The quantics tensor train."""

from collections.abc import Sequence
from numbers import Number
from typing import Any, Self

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from qttparquet import _checks, _core
from qttparquet._types import Values
from qttparquet.qtt import _arguments, _dense
from qttparquet.qtt._accuracy import relative_error, tolerance

_EXACT_PRODUCT_LIMIT = 2**24
"""The most numbers that `a * b` stores before it turns to cross interpolation."""
_PRODUCT_TOL = 1e-12


class QTT:
    """A function of integer variables on 0 .. 2^bits - 1, as a tensor train. It never changes.

    >>> import numpy as np
    >>> from qttparquet import qtt
    >>> t = qtt.QTT.from_dense(np.arange(16.0))
    >>> t.bond_dims, round((2 * t - 1).sum())
    ([2, 2, 2], 224)

    Args:
        cores: Arrays with the axes (left bond, digit, right bond), for the highest bits first.
        variables: By default, as many as there are bits in a digit.
        layout: A core holds one bit of every variable ("fused") or of one ("interleaved").
    """

    __array_ufunc__ = None  # makes NumPy's scalars defer to the operators below

    def __init__(
        self, cores: Sequence[ArrayLike], variables: int | None = None, layout: str = "fused"
    ) -> None:
        self._train = _core.Train([_checks.numbers("a core", core) for core in cores])
        shape = self._train.shape
        if variables is None:
            if layout == "interleaved":
                raise ValueError("interleaved cores need the number of variables")
            variables = _core.Grid.of(shape).variables
        sites_per_bit = _checks.integer("variables", variables, 1) if layout == "interleaved" else 1
        self._grid = _arguments.grid(variables, max(1, len(shape) // sites_per_bit), layout)
        self._error = 0.0
        if shape != self._grid.shape:
            raise ValueError(
                f"cores with the digits {shape} are no {layout} train of {variables} variables"
            )

    @classmethod
    def _of(cls, train: _core.Train, grid: _core.Grid, error: float = 0.0) -> Self:
        self = cls.__new__(cls)
        self._train, self._grid, self._error = train, grid, error
        return self

    @classmethod
    def from_dense(
        cls,
        array: ArrayLike,
        tol: float = 1e-14,
        max_bond: int | None = None,
        layout: str = "fused",
    ) -> Self:
        """TT-SVD of an array with an axis of length 2^bits for each variable.

        `tol` is relative, in the Frobenius norm.
        """
        asked, values = tolerance(tol, max_bond), _checks.numbers("the array", array)
        grid = _arguments.grid(values.ndim or 1, _arguments.bits_of_axes(values.shape), layout)
        result = _core.from_dense(_dense.to_train_order(values, _axes(grid)), grid.shape, asked)
        return cls._of(result.train, grid, relative_error(result, asked))

    @property
    def variables(self) -> int:
        return self._grid.variables

    @property
    def bits(self) -> int:
        return self._grid.bits

    @property
    def layout(self) -> str:
        return self._grid.layout.name

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(complex if self._train.is_complex else float)

    @property
    def bond_dims(self) -> list[int]:
        """The dimensions of the bonds between the cores."""
        return self._train.bond_dims

    @property
    def cores(self) -> list[Values]:
        """Copies, with the axes (left bond, digit, right bond)."""
        return self._train.cores()

    @property
    def error_estimate(self) -> float:
        """The relative error of the one operation that made it, in the norm of its `tol`."""
        return self._error

    def __repr__(self) -> str:
        return (
            f"<QTT: {self.variables} × {self.bits} bits, {self.layout}, {self.dtype}, "
            f"largest bond {max(self.bond_dims, default=1)}>"
        )

    def __call__(self, *indices: ArrayLike) -> Any:
        """The values at integers, or at arrays of them that broadcast."""
        if len(indices) != self.variables:
            raise TypeError(f"the train has {self.variables} variables, got {len(indices)} indices")
        points = np.array(
            np.broadcast_arrays(
                *(_arguments.indices(f"variable {i}", x, self._grid) for i, x in enumerate(indices))
            )
        )
        values = self._train.evaluate(self._grid, points.reshape(self.variables, -1))
        return values.reshape(points.shape[1:])[()]

    def to_dense(self) -> Values:
        """An array with an axis for each variable, of at most 2^29 entries."""
        return _dense.from_train_order(self._train.to_dense(), _axes(self._grid))

    def to_layout(self, layout: str) -> Self:
        """The same function, to round-off at every point, as a "fused" or "interleaved" train."""
        grid = _arguments.grid(self.variables, self.bits, layout)
        return self._of(self._train.to_layout(self._grid, grid.layout), grid)

    def canonical(self, centre: int = 0) -> Self:
        """The same function, with every core but that at `centre` an isometry that points to it."""
        centre = _checks.integer("centre", centre, 0, len(self.bond_dims))
        return self._of(_core.canonical(self._train, centre), self._grid)

    def norm(self) -> float:
        """The Frobenius norm, √Σ|t|²."""
        return float(_finite("norm", _core.norm(self._train)))

    def sum(self, axis: int | Sequence[int] | None = None) -> Any:
        """The sum over all variables, a number; or over some, a train of the others."""
        summed = (
            range(self.variables) if axis is None else normalize_axis_tuple(axis, self.variables)
        )
        kept = [variable not in summed for variable in range(self.variables)]
        train = self._train.partial_sum(self._grid, kept)
        if not any(kept):
            return _finite("sum", train.to_dense()[0])
        return self._of(train, _core.Grid(sum(kept), self.bits, self._grid.layout))

    def truncate(self, tol: float = 1e-6, max_bond: int | None = None, method: str = "svd") -> Self:
        """Lowers the bond dimensions.

        `tol` is relative: in the Frobenius norm for "svd", and in the max norm for "cross". Only
        the latter keeps a narrow feature on the background of a large grid.
        """
        asked = tolerance(tol, max_bond)
        if _checks.choice("method", method, ("svd", "cross")) == "svd":
            result = _core.truncate(self._train, asked)
        else:
            result = _core.cross_truncate(self._train, self._grid, asked)
        return self._of(result.train, self._grid, relative_error(result, asked))

    def affine(self, A: ArrayLike, b: ArrayLike, boundary: str = "periodic") -> Self:
        """x ↦ t(Ax + b), exactly. Beyond its grid t repeats, or is zero if `boundary` is "open".

        Each bond grows by the number of carries. `MPO.affine` and `contract` truncate as they go.
        """
        outside = _arguments.boundary(boundary)
        mapping = _arguments.affine_map(A, b, self.bits, boundary == "periodic")
        rows, columns = mapping.a.shape
        if rows != self.variables:
            raise ValueError(
                f"A needs a row for each of the {self.variables} variables, got {rows}"
            )
        mpo, inputs = _core.affine_mpo(mapping, self.bits, outside, self._grid.layout)
        mpo, train = _arguments.one_scalar_type(mpo, self._train)
        product, _ = _core.Product.of_operators(mpo, inputs, train, [1] * len(train.shape))
        grid = _core.Grid(columns, self.bits, self._grid.layout)
        return self._of(product.to_train().without_trivial_sites(), grid)

    def __add__(self, other: Self | complex) -> Self:
        """Exact: the bond dimensions add up."""
        if isinstance(other, Number):
            other = self._of(_core.Train.constant(_scalar(other), self._grid.shape), self._grid)
        if not isinstance(other, QTT):
            return NotImplemented
        first, second = self._paired_with(other, "the terms")
        return self._of(first.plus(second), self._grid)

    def __mul__(self, other: Self | complex) -> Self:
        """Elementwise: exact where that is small, and else to 1e-12 in the max norm."""
        if isinstance(other, Number):
            return self._of(self._train.scaled(_scalar(other)), self._grid)
        if not isinstance(other, QTT):
            return NotImplemented
        first, second = self._paired_with(other, "the factors")
        bonds = np.array([1.0, *self.bond_dims, 1]) * [1, *other.bond_dims, 1]
        if (bonds[:-1] * self._grid.shape) @ bonds[1:] <= _EXACT_PRODUCT_LIMIT:
            return self._of(self._elementwise(other).to_train(), self._grid)
        asked = tolerance(_PRODUCT_TOL, None)
        result = _core.cross_multiply(first, second, self._grid, asked)
        return self._of(result.train, self._grid, relative_error(result, asked))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Self | complex) -> Self:
        return self + -1 * other if isinstance(other, QTT | Number) else NotImplemented

    def __rsub__(self, other: complex) -> Self:
        return -self + other if isinstance(other, Number) else NotImplemented

    def __truediv__(self, other: complex) -> Self:
        return self * (1 / _scalar(other)) if isinstance(other, Number) else NotImplemented

    def _paired_with(self, other: "QTT", what: str) -> tuple[_core.Train, _core.Train]:
        _arguments.require_same(what, self._grid, other._grid)
        return _arguments.one_scalar_type(self._train, other._train)

    def _product(self, pattern: str, other: "QTT") -> _core.Product:
        first, second = self._paired_with(other, "the factors")
        return _core.Product.of_pattern(pattern, first, second, self.bits, self._grid.layout)

    def _elementwise(self, other: "QTT") -> _core.Product:
        names = "abcdefgh"[: self.variables]
        return self._product(f"{names},{names}->{names}", other)


def _axes(grid: _core.Grid) -> list[int]:
    return list(range(grid.variables)) * grid.bits


def _scalar(value: Any) -> complex:
    scalar: complex = _checks.numbers("a scalar", value).item()
    return scalar


def _finite(name: str, value: Any) -> Any:
    if not np.isfinite(value):
        raise OverflowError(f"the {name} of the train is beyond the range of double precision")
    return value
