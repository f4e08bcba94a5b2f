"""The quantics tensor train."""

from collections.abc import Sequence
from numbers import Number
from typing import Any, Self, TypeVar

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._support import checks
from qttparquet._support.types import Values
from qttparquet.qtt import _arguments, _dense
from qttparquet.qtt._accuracy import relative_error, tolerance

_EXACT_PRODUCT_LIMIT = 2**24
"""The most numbers that `a * b` stores before it turns to cross interpolation: 130 MB."""
_PRODUCT_TOL = 1e-12
"""As near to exact as cross interpolation gets before it keeps round-off as rank."""

_Number = TypeVar("_Number", bound=complex)


class QTT:
    """A function of integer variables on 0 .. 2^bits - 1, as a tensor train. It never changes.

    t(x) = A₁[d₁] A₂[d₂] ⋯, a product of matrices that the digits d of the variables select.
    Sums and differences of trains and numbers are exact, and the bond dimensions add up. The
    product `a * b` is elementwise: exact up to 2^24 numbers, and else to 1e-12 in the max norm.

    Args:
        cores: Arrays with the axes (left bond, digit, right bond), for the highest bits first.
        variables: From 1 to 8; by default, as many as there are bits in a digit.
        layout: A core holds one bit of every variable ("fused") or of one ("interleaved").

    Raises:
        ValueError: If the cores are not finite, or do not fit each other or the layout.

    Example:
        >>> from qttparquet import qtt
        >>> t = qtt.QTT([[[[1], [10]]], [[[1], [2]]]])
        >>> (2 * t - 1).to_dense()
        array([ 1.,  3., 19., 39.])
    """

    __array_ufunc__ = None  # makes NumPy's scalars defer to the operators below

    def __init__(
        self, cores: Sequence[ArrayLike], variables: int | None = None, layout: str = "fused"
    ) -> None:
        self._train = _core.Train([checks.numbers("a core", core) for core in cores])
        shape = self._train.shape
        if variables is None:
            if layout == "interleaved":
                raise ValueError("interleaved cores need the number of variables")
            variables = _core.Grid.of(shape).variables
        sites_per_bit = checks.integer("variables", variables, 1) if layout == "interleaved" else 1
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
        """Compresses an array by successive singular value decompositions.

        Args:
            array: It has an axis of length 2^bits for each variable.
            tol: The relative error in the Frobenius norm.
            max_bond: A cap on the bond dimensions.
            layout: "fused" or "interleaved".

        Returns:
            The train.

        Raises:
            ValueError: If the array is not finite or has another shape.

        Warns:
            ToleranceWarning: If `tol` was not met.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> qtt.QTT.from_dense(np.arange(16.0)).bond_dims
            [2, 2, 2]
        """
        asked, values = tolerance(tol, max_bond), checks.numbers("the array", array)
        grid = _arguments.grid(values.ndim or 1, _arguments.bits_of_axes(values.shape), layout)
        result = _core.from_dense(_dense.to_train_order(values, _axes(grid)), grid.shape, asked)
        return cls._of(result.train, grid, relative_error(result, asked))

    @property
    def variables(self) -> int:
        """The number of variables."""
        return self._grid.variables

    @property
    def bits(self) -> int:
        """The number of bits of each variable."""
        return self._grid.bits

    @property
    def layout(self) -> str:
        """Either "fused" or "interleaved"."""
        return self._grid.layout.name

    @property
    def dtype(self) -> np.dtype[np.float64 | np.complex128]:
        """Either float64 or complex128."""
        return np.dtype(np.complex128 if self._train.is_complex else np.float64)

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
        """The values at single points.

        Args:
            indices: For each variable an integer, or an array of them; the arrays broadcast.

        Returns:
            A number, or an array.

        Raises:
            IndexError: If an index is no integer or lies outside the grid.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
            >>> ramp([3, 12]).round(9)
            array([ 3., 12.])
        """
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
        """All its values.

        Returns:
            An array with an axis for each variable.

        Raises:
            ValueError: If that would have more than 2^29 entries.

        Example:
            >>> from qttparquet import qtt
            >>> qtt.interpolate(lambda x, y: x + y, bits=3, variables=2).to_dense().shape
            (8, 8)
        """
        return _dense.from_train_order(self._train.to_dense(), _axes(self._grid))

    def to_layout(self, layout: str) -> Self:
        """The same function, to round-off at every point, with its bits grouped otherwise.

        Args:
            layout: "fused" or "interleaved".

        Returns:
            The new train.

        Raises:
            ValueError: If the layout is unknown.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> len(qtt.QTT.from_dense(np.eye(8)).to_layout("interleaved").cores)
            6
        """
        grid = _arguments.grid(self.variables, self.bits, layout)
        return self._of(self._train.to_layout(self._grid, grid.layout), grid)

    def canonical(self, centre: int = 0) -> Self:
        """The same function, with every core but one an isometry that points to that.

        Args:
            centre: The position of that core, which then holds the norm.

        Returns:
            The new train.

        Raises:
            ValueError: If there is no such core.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
            >>> bool(np.isclose(np.linalg.norm(ramp.canonical(1).cores[1]), ramp.norm()))
            True
        """
        centre = checks.integer("centre", centre, 0, len(self.bond_dims))
        return self._of(_core.canonical(self._train, centre), self._grid)

    def norm(self) -> float:
        """The Frobenius norm.

        Returns:
            The root of the sum of the squared moduli of all values.

        Raises:
            OverflowError: If it is beyond the range of double precision.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> round(qtt.QTT.from_dense(np.ones(16)).norm(), 9)
            4.0
        """
        return float(_finite("norm", _core.norm(self._train)))

    def sum(self, axis: int | Sequence[int] | None = None) -> Any:
        """The exact sum over some or all variables.

        Args:
            axis: The variables to sum over, as in NumPy; by default all.

        Returns:
            A train of the other variables, or a number if there are none.

        Raises:
            ValueError: If there is no such variable.
            OverflowError: If the number is beyond the range of double precision.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
            >>> round(ramp.sum())
            120
        """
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

        Args:
            tol: The relative error, in the norm of the method.
            max_bond: A cap on the bond dimensions.
            method: "svd" for the Frobenius norm, or "cross" for the max norm. Only the latter keeps
                a narrow feature on the background of a large grid.

        Returns:
            The new train.

        Raises:
            ValueError: If an argument is out of range.

        Warns:
            ToleranceWarning: If `tol` was not met.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
            >>> (ramp + ramp).bond_dims, (ramp + ramp).truncate().bond_dims
            ([4, 4, 4], [2, 2, 2])
        """
        asked = tolerance(tol, max_bond)
        if checks.choice("method", method, ("svd", "cross")) == "svd":
            result = _core.truncate(self._train, asked)
        else:
            result = _core.cross_truncate(self._train, self._grid, asked)
        return self._of(result.train, self._grid, relative_error(result, asked))

    def affine(self, A: ArrayLike, b: ArrayLike, boundary: str = "periodic") -> Self:
        """The function x ↦ t(Ax + b), exactly.

        Each bond grows by the number of carries. `MPO.affine` and `contract` truncate as they go.

        Args:
            A: Integers up to 2^20, with a row for each old variable and a column for each new one.
            b: An integer for each row.
            boundary: Beyond its grid the function repeats ("periodic"), or is zero ("open").

        Returns:
            The new train.

        Raises:
            ValueError: If the shapes do not fit, or the map has more than 2^13 carries.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> ramp = qtt.QTT.from_dense(np.arange(16.0))
            >>> round(ramp.affine([[1, -1]], [0])(9, 4))  # ramp(x - y)
            5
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
        first, second = paired(self, other, "the terms")
        return self._of(first.plus(second), self._grid)

    def __mul__(self, other: Self | complex) -> Self:
        """Elementwise: exact where that is small, and else to 1e-12 in the max norm."""
        if isinstance(other, Number):
            return self._of(self._train.scaled(_scalar(other)), self._grid)
        if not isinstance(other, QTT):
            return NotImplemented
        first, second = paired(self, other, "the factors")
        bonds = np.array([1.0, *self.bond_dims, 1]) * [1, *other.bond_dims, 1]
        if (bonds[:-1] * self._grid.shape) @ bonds[1:] <= _EXACT_PRODUCT_LIMIT:
            return self._of(elementwise(self, other).to_train(), self._grid)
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


def wrap(train: _core.Train, grid: _core.Grid, error: float = 0.0) -> QTT:
    """Without a copy or a check."""
    return QTT._of(train, grid, error)  # noqa: SLF001


def unwrap(function: QTT) -> tuple[_core.Train, _core.Grid]:
    return function._train, function._grid  # noqa: SLF001


def paired(a: QTT, b: QTT, what: str) -> tuple[_core.Train, _core.Train]:
    """On one grid and of one scalar type."""
    (first, grid), (second, other_grid) = unwrap(a), unwrap(b)
    _arguments.require_same(what, grid, other_grid)
    return _arguments.one_scalar_type(first, second)


def product(pattern: str, a: QTT, b: QTT) -> _core.Product:
    layout = _arguments.layout(a.layout)
    return _core.Product.of_pattern(pattern, *paired(a, b, "the factors"), a.bits, layout)


def elementwise(a: QTT, b: QTT) -> _core.Product:
    names = "abcdefgh"[: a.variables]
    return product(f"{names},{names}->{names}", a, b)


def _axes(grid: _core.Grid) -> list[int]:
    return list(range(grid.variables)) * grid.bits


def _scalar(value: object) -> complex:
    scalar: complex = checks.numbers("a scalar", np.asarray(value)).item()
    return scalar


def _finite(name: str, value: _Number) -> _Number:
    if not np.isfinite(value):
        raise OverflowError(f"the {name} of the train is beyond the range of double precision")
    return value
