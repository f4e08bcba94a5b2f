"""Where a bath came from, so that a later message can name the file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """What is known of the file that a bath was read from."""

    place: str = ""
    """The file, and perhaps its line."""
    description: str = ""
    """What was taken from it, in one line."""
    beta_slack: float = 0.0
    """How far β may lie from that of the bath, for all that the frequencies tell."""
    level_slack: float = 0.0


class Traceable:
    """A bath that may have been read from a file."""

    _origin: Origin = Origin()


def origin_of(bath: Traceable) -> Origin:
    return bath._origin  # noqa: SLF001


def set_origin(bath: Traceable, origin: Origin) -> None:
    object.__setattr__(bath, "_origin", origin)
