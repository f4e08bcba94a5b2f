"""Which function the name of a file, a column or a group stands for."""

import re
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    """The values are those of `function=`."""

    HYBRIDISATION = "Delta"
    WEISS = "G0"
    GREEN = "G"
    SELF_ENERGY = "Sigma"

    @property
    def words(self) -> str:
        known = {"Delta": "hybridisation", "G0": "Weiss field", "G": "Green's function"}
        return known.get(self.value, "self-energy")


_START = r"(?<![a-z])(?:re|im|imp|loc|inv)?"
_END = r"(?![a-z])"
_ARGUMENT = r"[_( ]*(?:i? ?(?:w|omega|nu|ν|ω)|tau|τ|freq|time)"
_PATTERNS = {
    Kind.HYBRIDISATION: r"delta|hyb(?:ridi[sz]ation)?|fiw|ftau",
    # A bare G_0 may as well be the G of the first impurity or iteration.
    Kind.WEISS: (
        rf"weiss(?:[ _]?field)?|wss|g0(?![.,]?\d)|gzero|g_\{{?0\}}?(?={_ARGUMENT})"
        rf"|(?:bare|bath|free|non.?interacting)[ _-]?(?:green|g{_END})|g[ _]?bath"
    ),
    Kind.GREEN: rf"green|g(?:f|m|rn|imp|loc|latt?|i?wn?|tau|t|l|up|dn|down|mats|omega|inv)*{_END}",
    Kind.SELF_ENERGY: rf"sigma|self(?![ _-]?cons)(?:[ _-]?energy)?|(?:sig|sgm|s_?iw){_END}",
}
_NAME = re.compile(
    f"{_START}(?:{'|'.join(f'(?P<{kind.name}>{x})' for kind, x in _PATTERNS.items())})"
)
_WITHIN_A_WORD = re.compile(f"(?P<{Kind.HYBRIDISATION.name}>delta|hyb)")
_ONLY_A_SYMBOL = re.compile(rf"{_START}(?:g0?|sigma|sig|delta){_END}(?!\d|{_ARGUMENT})")


class Name(NamedTuple):
    kind: Kind | None
    rest: str
    """In lower case, without the words that told the kind."""


def parse(name: str) -> Name:
    """The first word that names a function counts."""
    words = _normalised(name)
    if (match := _NAME.search(words) or _WITHIN_A_WORD.search(words)) is None:
        return Name(None, words)
    return Name(Kind[str(match.lastgroup)], f"{words[: match.start()]} {words[match.end() :]}")


def kind_in_prose(text: str) -> Kind | None:
    """There a symbol needs its argument, as in G(iw): a bare sigma is more likely a spin."""
    return parse(_ONLY_A_SYMBOL.sub(" ", _normalised(text))).kind


def _normalised(name: str) -> str:
    spelt = name.replace("Δ", " delta").replace("Σ", " sigma").replace("₀", "0")
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", spelt).lower()
    return re.sub(r"ct[ _-]?hyb", " ", words)  # a solver, not a function
