"""What the equations need from an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

from qttparquet._domain.axes import Axes
from qttparquet._domain.box import Box
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation
from qttparquet._support.types import Values

Terms: TypeAlias = Sequence[tuple[float, Expression]]
"""Of a linear combination, each with its coefficient."""


class Engine(ABC):
    """Arithmetic on one kind of tensor. Operations may be lazy until `store` is called.

    Threads share an engine, but no two of them store under the same name at once.
    """

    tensor_type: ClassVar[type[StoredTensor]]
    """What `store` returns, and so what a file of this engine holds."""
    exact: ClassVar[bool] = False
    """Whether `store` loses nothing."""
    tightest_tol: ClassVar[float]
    has_no_box: ClassVar[bool] = False
    """Whether it holds all frequencies. Its error is measured, and a rough input left to trains."""
    has_small_states: ClassVar[bool] = False
    """Whether a long history of mixing costs it little."""
    is_guided: ClassVar[bool] = False
    """Whether it starts from the solution on cones, and is corrected on them."""
    gains_from_mirror: ClassVar[bool] = False
    """Whether a vertex that is half zero costs it less, on a plain box."""

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        """With `has_mirror`, every vertex will have Φ(-ν, -ν', -ω) = Φ(ν, ν', ω)*."""
        self.box = box
        self.is_complex = is_complex
        self.max_bond = max_bond
        self.has_mirror = has_mirror

    @property
    def scalar_bytes(self) -> int:
        return 16 if self.is_complex else 8

    @property
    def worst_truncation(self) -> float:
        """The largest error of a cut times its impact, over the latest tensor of each name."""
        return 0.0

    @property
    def is_capped(self) -> bool:
        """Whether `max_bond` kept one of those tensors from meeting its threshold."""
        return False

    @abstractmethod
    def memory(self, threshold: float, threads: int, history: int) -> float:
        """The bytes that a run takes, roughly, at a relative threshold and length of history."""

    @abstractmethod
    def constant(self, value: float, axes: Axes) -> StoredTensor: ...

    @abstractmethod
    def adopt(
        self, tensor: StoredTensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> StoredTensor:
        """factor · tensor + offset, for a tensor of any engine and any axes.

        A real engine keeps the real part.
        """

    @abstractmethod
    def sample(self, function: Callable[..., Values], axes: Axes) -> Expression:
        """A function that takes a flat array of indices for each axis."""

    @abstractmethod
    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> Expression:
        """The tensor at mapped indices of the box. Its own axes may be longer than those."""

    @abstractmethod
    def add(self, terms: Terms) -> Expression: ...

    def expanded(self, value: Expression) -> Expression:
        """A mapped tensor in the form that is cheapest to add to stored ones."""
        return value

    def exact_sum(self, first: StoredTensor, second: StoredTensor) -> StoredTensor:
        """Without any truncation."""
        return self.store(self.add([(1, first), (1, second)]), Truncation("exact sum", 0))

    @abstractmethod
    def store(self, value: Expression, truncation: Truncation) -> StoredTensor: ...


class BoxEngine(Engine):
    """One whose sums run over a finite box, and so are products of tensors."""

    box_share: ClassVar[float]
    """The part of `tol` that is left to the box error; the dearer a bit is, the larger."""
    smallest_automatic_R: ClassVar[int]
    """So that a loose `tol` still has a useful window; the cheaper a bit is, the larger."""

    @abstractmethod
    def multiply(self, first: Expression, second: Expression) -> Expression:
        """The elementwise product."""

    @abstractmethod
    def contract(self, pattern: str, first: Expression, second: Expression) -> Expression:
        """A sum of products as in NumPy's einsum, of stored tensors or mapped ones."""
