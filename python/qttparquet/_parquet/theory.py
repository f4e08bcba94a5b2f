"""The approximations. Each is a row of choices in the same equations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

from qttparquet._parquet.channels import CHANNELS


class Rung(Enum):
    """The local vertex of which the ladders are built, beside the crossed terms."""

    IRREDUCIBLE = auto()
    """Λ, which is the bare interaction or the user's own."""
    IMPURITY = auto()
    """The full vertex f of an impurity."""


class Lines(Enum):
    """The propagators in the diagrams."""

    ELECTRONS = auto()
    """G, with the Σ of the state."""
    DMFT = auto()
    """G with the impurity's Σ. Nothing then depends on the state, and one step is the solution."""
    DUAL = auto()
    """G̃ of the dual fermions."""


class Closing(Enum):
    """The vertex that closes the Schwinger-Dyson equation."""

    BARE = auto()
    RUNG = auto()
    NONE = auto()
    """Σ and the local vertices stay the impurity's."""


class Guard(Enum):
    """What keeps the ladders from their poles."""

    MARGIN = auto()
    """The distance from the pole is a variable of the state."""
    MORIYA = auto()
    """1/χ_m is raised by a constant λ, until a sum rule holds."""
    NONE = auto()


@dataclass(frozen=True)
class Theory:
    title: str
    rung: Rung = Rung.IRREDUCIBLE
    lines: Lines = Lines.ELECTRONS
    subtracts_impurity: bool = False
    """Whether the rung has summed the impurity's bubble π already, so that X - π is left."""
    closing: Closing = Closing.BARE
    channels: str = "".join(CHANNELS)
    """The channels that have a ladder."""
    guard: Guard = Guard.MARGIN
    strength: float = 1
    """A factor on G̃. Raising it from 0 leads from the impurity to the dual solution."""

    @property
    def has_crossed_terms(self) -> bool:
        """Whether the channels feed each other by the parquet equation, as they do if all act."""
        return len(self.channels) == len(CHANNELS)

    @property
    def is_iterated(self) -> bool:
        return self.lines is not Lines.DMFT and self.closing is not Closing.NONE


PARQUET_APPROXIMATION = Theory("parquet approximation")
WITH_GIVEN_LAMBDA = Theory("parquet equations with a given Λ")
PARQUET_DGA = Theory("parquet DΓA", Rung.IMPURITY, subtracts_impurity=True)
WITHOUT_HOPPING = replace(PARQUET_DGA, closing=Closing.NONE)
"""The impurity is then the solution. A step would only magnify its own round-off by f², which is
1e14 for a cold atom."""
LADDER_DGA = replace(
    PARQUET_DGA, title="ladder DΓA", lines=Lines.DMFT, channels="dm", guard=Guard.MORIYA
)
DMFT = replace(LADDER_DGA, title="DMFT", closing=Closing.NONE, guard=Guard.NONE)
DUAL_PARQUET = Theory("dual parquet", Rung.IMPURITY, Lines.DUAL, closing=Closing.RUNG)
DUAL_LADDER = replace(DUAL_PARQUET, title="dual ladder", channels="dm")

THEORIES: Mapping[str, Theory] = {
    "parquet": PARQUET_APPROXIMATION,
    "dmft": DMFT,
    "ladder": LADDER_DGA,
    "dual-ladder": DUAL_LADDER,
    "dual-parquet": DUAL_PARQUET,
}
"""By the `method` of `solve`."""
