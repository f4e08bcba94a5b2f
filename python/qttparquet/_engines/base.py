"""What the equations need from an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

from qttparquet._channels import ArgumentMap
from qttparquet._matsubara import Box
from qttparquet._types import Points, Values


class Tensor(Protocol):
    """A stored function of one to three signed indices. It never changes."""

    def __call__(self, points: Points) -> Values: ...

    @property
    def bond_dims(self) -> Sequence[int]:
        """Empty for a dense grid."""


@dataclass(frozen=True)
class Truncation:
    name: str
    """The same in each cycle for the same quantity, so that an engine can start from the last."""
    threshold: float
    """The absolute error that one cut may make."""
    denoise: bool = False
    """Worth extra work for the lowest ranks, because the result is costly to use."""
    impact: float = 0.0
    """The error in a vertex for each unit of error in this tensor."""
    is_upper_half: bool = False
    """Whether the tensor vanishes where its last index is negative."""
    is_input: bool = False
    """Whether it is made once, so that no later cycle would find and mend what it lacks."""


Stored = TypeVar("Stored", bound=Tensor)
Lazy = TypeVar("Lazy")


class Engine(ABC, Generic[Stored, Lazy]):
    """Arithmetic on one kind of tensor. Operations may be lazy until `store` is called.

    Threads share an engine, but no two of them store under the same name at once.
    """

    exact: ClassVar[bool] = False
    """Whether `store` loses nothing."""
    tightest_tol: ClassVar[float] = 1e-12
    box_share: ClassVar[float] = 0.25
    """The part of `tol` that is left to the box error; the dearer a bit is, the larger."""
    smallest_automatic_R: ClassVar[int] = 10

    def __init__(self, box: Box, *, is_complex: bool, max_bond: int | None) -> None:
        self.box = box
        self.is_complex = is_complex
        self.max_bond = max_bond

    @property
    def scalar_bytes(self) -> int:
        return 16 if self.is_complex else 8

    @property
    @abstractmethod
    def worst_cut(self) -> float:
        """The largest error of a cut times its impact, over the latest tensor of each name."""

    @property
    def is_capped(self) -> bool:
        """Whether `max_bond` kept one of those tensors from meeting its threshold."""
        return False

    @abstractmethod
    def memory(self, threshold: float, threads: int, history: int) -> float:
        """The bytes that a run takes, roughly, at a relative threshold and length of history."""

    @abstractmethod
    def constant(self, value: float, variables: int) -> Stored: ...

    @abstractmethod
    def adopt(
        self, tensor: Tensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> Stored:
        """factor · tensor + offset, for a tensor of any engine that is zero beyond its own box.

        A real engine keeps the real part.
        """

    @abstractmethod
    def sample(self, function: Callable[..., Values], variables: int, bits: int) -> Lazy:
        """A function of flat index arrays, on -2^(bits-1) ≤ index < 2^(bits-1)."""

    @abstractmethod
    def mapped(self, tensor: Stored, arguments: ArgumentMap) -> Lazy:
        """The tensor at mapped indices of the box. It may have more bits than the box."""

    @abstractmethod
    def add(self, terms: Sequence[tuple[float, Stored | Lazy]]) -> Lazy:
        """A linear combination."""

    @abstractmethod
    def multiply(self, first: Stored | Lazy, second: Stored | Lazy) -> Lazy:
        """The elementwise product."""

    @abstractmethod
    def contract(self, pattern: str, first: Stored | Lazy, second: Stored | Lazy) -> Lazy:
        """A sum of products as in NumPy's einsum, of stored tensors or mapped ones."""

    def expanded(self, value: Lazy) -> Stored | Lazy:
        """A mapped tensor in the form that is cheapest to add to stored ones."""
        return value

    @abstractmethod
    def store(self, value: Lazy, truncation: Truncation) -> Stored: ...
