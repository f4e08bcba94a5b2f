"""Matrix product operators on quantics trains."""

import itertools
from dataclasses import dataclass
from typing import Self, overload

from numpy.typing import ArrayLike

from qttparquet import _checks, _core
from qttparquet._types import Values
from qttparquet.qtt import _arguments, _dense
from qttparquet.qtt._accuracy import relative_error, tolerance
from qttparquet.qtt._train import QTT


@dataclass(frozen=True, repr=False, eq=False)
class MPO:
    """An operator T(x, y), which turns a train g into Σ_y T(x, y) g(y).

    It comes from `MPO.affine`, `MPO.from_dense` or `contract`.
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
        """The operator that turns g into x ↦ g(Ax + b). Its bonds hold the carries of that sum."""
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
        """TT-SVD of an array whose first half of axes are x, and whose second half are y."""
        asked, values = tolerance(tol, max_bond), _checks.numbers("the array", array)
        bits = _arguments.bits_of_axes(values.shape)
        if values.ndim % 2:
            raise ValueError(f"an operator needs an even number of axes, got shape {values.shape}")
        grid = _arguments.grid(values.ndim // 2, bits, layout)
        entries = _dense.to_train_order(values, _axes(grid.shape, grid.shape, grid, grid))
        result = _core.from_dense(entries, [digits**2 for digits in grid.shape], asked)
        return cls(result.train, grid.shape, grid, grid, relative_error(result, asked))

    @property
    def bond_dims(self) -> list[int]:
        return self._train.bond_dims

    @property
    def cores(self) -> list[Values]:
        """Copies, with the axes (left bond, digit of x, digit of y, right bond)."""
        return [
            core.reshape(len(core), -1, columns, core.shape[2])
            for core, columns in zip(self._train.cores(), self._columns, strict=True)
        ]

    def to_dense(self) -> Values:
        """An array with the axes of x and then those of y, of at most 2^29 entries."""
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
    """The operator `a` applied to a train, or the matrix product of two operators.

    `tol` is relative, in the Frobenius norm. `method` is "fit", "zipup" or "naive".
    """
    if not (isinstance(a, MPO) and isinstance(b, QTT | MPO)):
        raise TypeError(
            "contract takes an MPO and then a QTT or an MPO, "
            f"got {type(a).__name__} and {type(b).__name__}"
        )
    asked, methods = tolerance(tol, max_bond), _core.Contraction.__members__
    how = methods[_checks.choice("method", method, methods)]
    rows, columns = (
        (b._outputs, b._columns) if isinstance(b, MPO) else (b._grid, [1] * len(b._grid.shape))
    )
    _arguments.require_same("the operator and its operand", a._inputs, rows)
    first, second = _arguments.one_scalar_type(a._train, b._train)
    product, columns = _core.Product.of_operators(first, a._columns, second, columns)
    result = product.contract(asked, how)
    error = relative_error(result, asked)
    if isinstance(b, MPO):
        return MPO(result.train, columns, a._outputs, b._inputs, error)
    return QTT._of(result.train.without_trivial_sites(), a._outputs, error)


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
