"""Markdown tables that grow row by row, and the tally of what went wrong."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Report:
    folder: Path
    """For pictures."""
    inaccurate: list[str] = field(default_factory=list)
    """The runs whose error was too large."""

    def table(self, *columns: str) -> None:
        print()
        self.row(*columns)
        print("|---" * len(columns) + "|")

    def row(self, *cells: object) -> None:
        print("|", " | ".join(map(str, cells)), "|", flush=True)

    def checked(self, name: str, error: float, allowed: float) -> str:
        """The cell for an error."""
        if error <= allowed:
            return f"{error:.1e}"
        self.inaccurate.append(name)
        return f"{error:.1e}, TOO LARGE"


def in_seconds(seconds: float) -> str:
    """With two digits at least."""
    return f"{seconds:.{(seconds < 10) + (seconds < 1)}f} s"
