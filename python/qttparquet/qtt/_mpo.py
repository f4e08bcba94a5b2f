"""Matrix product operators on quantics trains."""

import itertools
from dataclasses import dataclass
from typing import Self, overload

from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._support import checks
from qttparquet._support.types import Values
from qttparquet.qtt import _arguments, _dense
from qttparquet.qtt._accuracy import relative_error, tolerance
from qttparquet.qtt._train import QTT, unwrap, wrap


@dataclass(frozen=True, repr=False, eq=False)
class MPO:
    """An operator T(x, y), which turns a train g into Σ_y T(x, y) g(y).

    It comes from `MPO.affine`, `MPO.from_dense` or `contract`.

    Example:
        >>> from qttparquet import qtt
        >>> qtt.MPO.affine([[1]], [1], bits=30)
        <MPO: 1 to 1 variables of 30 bits, fused, largest bond 2>
    """

    _train: _core.Train
    _columns: list[int]
    """The number of digits of y at each site."""
    _outputs: _core.Grid
    _inputs: _core.Grid
    error_estimate: float = 0.0
    """The relative Frobenius error of the one operation that made it."""

    @classmethod
    def affine(
        cls,
        A: ArrayLike,
        b: ArrayLike,
        bits: int,
        boundary: str = "periodic",
        layout: str = "fused",
    ) -> Self:
        """The operator that turns g into x ↦ g(Ax + b). Its bonds hold the carries of that sum.

        Args:
            A: Integers up to 2^20, with a row for each variable of g and a column for each of x.
            b: An integer for each row.
            bits: Of each variable.
            boundary: Beyond its grid the function repeats ("periodic"), or is zero ("open").
            layout: "fused" or "interleaved".

        Returns:
            The exact operator.

        Raises:
            ValueError: If the shapes do not fit, or the map has more than 2^13 carries.

        Example:
            >>> from qttparquet import qtt
            >>> qtt.MPO.affine([[1]], [1], bits=1, boundary="open").to_dense()
            array([[0., 1.],
                   [0., 0.]])
        """
        outside, bits = _arguments.boundary(boundary), _arguments.grid(1, bits, layout).bits
        mapping = _arguments.affine_map(A, b, bits, boundary == "periodic")
        inputs, outputs = (_arguments.grid(count, bits, layout) for count in mapping.a.shape)
        return cls(*_core.affine_mpo(mapping, bits, outside, inputs.layout), outputs, inputs)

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
            array: Its first half of axes are x and its second half y, each of length 2^bits.
            tol: The relative error in the Frobenius norm.
            max_bond: A cap on the bond dimensions.
            layout: "fused" or "interleaved".

        Returns:
            The operator.

        Raises:
            ValueError: If the array is not finite or has another shape.

        Warns:
            ToleranceWarning: If `tol` was not met.

        Example:
            >>> import numpy as np
            >>> from qttparquet import qtt
            >>> qtt.MPO.from_dense(np.eye(8)).bond_dims
            [1, 1]
        """
        asked, values = tolerance(tol, max_bond), checks.numbers("the array", array)
        bits = _arguments.bits_of_axes(values.shape)
        if values.ndim % 2:
            raise ValueError(f"an operator needs an even number of axes, got shape {values.shape}")
        grid = _arguments.grid(values.ndim // 2, bits, layout)
        entries = _dense.to_train_order(values, _axes(grid.shape, grid.shape, grid, grid))
        result = _core.from_dense(entries, [digits**2 for digits in grid.shape], asked)
        return cls(result.train, grid.shape, grid, grid, relative_error(result, asked))

    @property
    def bond_dims(self) -> list[int]:
        """The dimensions of the bonds between the cores."""
        return self._train.bond_dims

    @property
    def cores(self) -> list[Values]:
        """Copies, with the axes (left bond, digit of x, digit of y, right bond)."""
        return [
            core.reshape(len(core), -1, columns, core.shape[2])
            for core, columns in zip(self._train.cores(), self._columns, strict=True)
        ]

    def to_dense(self) -> Values:
        """All its values.

        Returns:
            An array with the axes of x and then those of y.

        Raises:
            ValueError: If that would have more than 2^29 entries.

        Example:
            >>> from qttparquet import qtt
            >>> qtt.MPO.affine([[1, 1]], [0], bits=2).to_dense().shape
            (4, 4, 4)
        """
        rows = [digits // n for digits, n in zip(self._train.shape, self._columns, strict=True)]
        axes = _axes(rows, self._columns, self._outputs, self._inputs)
        return _dense.from_train_order(self._train.to_dense(), axes)

    def __repr__(self) -> str:
        return (
            f"<MPO: {self._inputs.variables} to {self._outputs.variables} variables of "
            f"{self._inputs.bits} bits, {self._inputs.layout.name}, "
            f"largest bond {max(self.bond_dims, default=1)}>"
        )


@overload
def contract(
    a: MPO, b: QTT, tol: float = ..., max_bond: int | None = ..., method: str = ...
) -> QTT: ...
@overload
def contract(
    a: MPO, b: MPO, tol: float = ..., max_bond: int | None = ..., method: str = ...
) -> MPO: ...
def contract(
    a: MPO, b: QTT | MPO, tol: float = 1e-8, max_bond: int | None = None, method: str = "fit"
) -> QTT | MPO:
    """Σ_y a(x, y) b(y) for a train b, or Σ_y a(x, y) b(y, z) for an operator.

    Args:
        a: The operator.
        b: What it acts on, with the variables, bits and layout of its y.
        tol: The relative error in the Frobenius norm.
        max_bond: A cap on the bond dimensions.
        method: "fit", "zipup" or "naive".

    Returns:
        A train or an operator, as `b` is.

    Raises:
        ValueError: If the two do not match.
        TypeError: If they are not an operator and then a train or an operator.

    Warns:
        ToleranceWarning: If `tol` was not met.

    Example:
        >>> import numpy as np
        >>> from qttparquet import qtt
        >>> shift = qtt.MPO.affine([[1]], [1], bits=4)
        >>> qtt.contract(shift, qtt.QTT.from_dense(np.arange(1.0, 17)))([0, 15]).round(9)
        array([2., 1.])
    """
    if not (isinstance(a, MPO) and isinstance(b, QTT | MPO)):
        raise TypeError(
            "contract takes an MPO and then a QTT or an MPO, "
            f"got {type(a).__name__} and {type(b).__name__}"
        )
    asked, methods = tolerance(tol, max_bond), _core.Contraction.__members__
    how = methods[checks.choice("method", method, methods)]
    first, first_columns, outputs, inner = _unwrap(a)
    if isinstance(b, MPO):
        second, columns, rows, inputs = _unwrap(b)
    else:
        second, rows = unwrap(b)
        columns = [1] * len(rows.shape)
    _arguments.require_same("the operator and its operand", inner, rows)
    first, second = _arguments.one_scalar_type(first, second)
    product, columns = _core.Product.of_operators(first, first_columns, second, columns)
    result = product.contract(asked, how)
    error = relative_error(result, asked)
    if isinstance(b, MPO):
        return MPO(result.train, columns, outputs, inputs, error)
    return wrap(result.train.without_trivial_sites(), outputs, error)


def _unwrap(mpo: MPO) -> tuple[_core.Train, list[int], _core.Grid, _core.Grid]:
    return mpo._train, mpo._columns, mpo._outputs, mpo._inputs  # noqa: SLF001


def _axes(
    rows: list[int], columns: list[int], outputs: _core.Grid, inputs: _core.Grid
) -> list[int]:
    """The axis of the dense array to which each bit along the operator belongs."""
    x = itertools.cycle(range(outputs.variables))
    y = itertools.cycle(range(outputs.variables, outputs.variables + inputs.variables))
    axes: list[int] = []
    for row_digits, column_digits in zip(rows, columns, strict=True):
        axes += itertools.islice(x, row_digits.bit_length() - 1)
        axes += itertools.islice(y, column_digits.bit_length() - 1)
    return axes
