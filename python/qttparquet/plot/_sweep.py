"""The columns of a sweep's summary, against what it varies."""

import csv
import io
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from qttparquet.plot._axes import finish, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_ANY = {"density": "density", "double_occupancy": "double occupancy"}
_OF_AN_ORBITAL = _OF_ANY | {
    "quasiparticle_weight": "quasiparticle weight",
    "level": "level",
    "Re_Sigma_0": "Re Σ($iν_0$)",
    "Im_Sigma_0": "Im Σ($iν_0$)",
    "chi_d_0": "static $χ_d$",
    "chi_m_0": "static $χ_m$",
}
_OF_A_LATTICE = _OF_ANY | {
    "Im_Sigma_node": "Im Σ($iν_0$) at the node",
    "Im_Sigma_antinode": "Im Σ($iν_0$) at the antinode",
    "chi_d_peak": "peak of $χ_d$",
    "chi_m_peak": "peak of $χ_m$",
    "correlation_length": "correlation length",
    "eigenvalue_singlet": "leading singlet eigenvalue",
}
_OF_SEVERAL = {
    "density": "density",
    "occupation": "occupation of each orbital",
    "quasiparticle_weight": "quasiparticle weight of each",
    "chi_d_0": "static $χ_d$",
    "chi_m_0": "static $χ_m$",
    "eigenvalue_d": "leading eigenvalue of charge",
    "eigenvalue_m": "leading eigenvalue of spin",
    "eigenvalue_singlet": "leading singlet eigenvalue",
}
_WIDE = 15
"""The largest value over the least, from which a scale is logarithmic."""


def sweep(folder: str | os.PathLike[str], figure: "Figure | None" = None) -> "Figure":
    """Draws the converged points of a sweep against its longest axis, with a curve for the others.

    Args:
        folder: That of `qttparquet sweep`, which holds `summary.csv`.
        figure: The matplotlib figure to draw in; by default a new one.

    Returns:
        The figure.

    Raises:
        ValueError: If the folder has no summary, or that has no converged point.

    Example:
        >>> import pathlib
        >>> import qttparquet as qp
        >>> _ = pathlib.Path("summary.csv").write_text("model.U,status,density\\n1,converged,0.9")
        >>> qp.plot.sweep(".").axes[0].get_xlabel()
        'model.U'
    """
    keys, rows = _converged(Path(folder) / "summary.csv")
    along = max(reversed(keys), key=lambda key: len({row[key] for row in rows}))
    is_numeric = not any(math.isnan(_number(row[along])) for row in rows)
    curves: dict[str, list[dict[str, str]]] = {}
    for row in sorted(rows, key=lambda row: _number(row[along])) if is_numeric else rows:
        label = ", ".join(f"{key.rpartition('.')[2]} = {row[key]}" for key in keys if key != along)
        curves.setdefault(plain(label), []).append(row)
    figure = new_figure(figure)
    columns = _OF_A_LATTICE if "chi_m_peak" in rows[0] else _OF_AN_ORBITAL
    columns = _OF_SEVERAL if "occupation_0" in rows[0] else columns
    for ax, column in zip(figure.subplots(2, 4).flat, columns, strict=True):
        for label, own in curves.items():
            x = [_number(row[along]) if is_numeric else plain(row[along]) for row in own]
            each = [name for name in rows[0] if re.fullmatch(rf"{column}_\d+", name)] or [column]
            for i, name in enumerate(each):
                points, style = [_number(row.get(name)) for row in own], f"{'.sv^'[i % 4]}-"
                colour = f"C{[*curves].index(label)}"
                ax.plot(x, points, style, color=colour, label=None if i else label or None)
        for name, set_scale in ((along, ax.set_xscale), (column, ax.set_yscale)):
            values = [y for row in rows if not math.isnan(y := _number(row.get(name)))]
            if values and 0 < _WIDE * min(values) < max(values) and (is_numeric or name == column):
                set_scale("log")
        finish(ax, columns[column], plain(along))
    return figure


def _converged(summary: Path) -> tuple[list[str], list[dict[str, str]]]:
    """The keys that it varies, and those rows."""
    if not summary.is_file():
        raise ValueError(f"{summary.parent} has no {summary.name}, and so is no folder of a sweep")
    try:
        table = csv.DictReader(io.StringIO(summary.read_text(encoding="utf-8-sig")), restval="")
        names, rows = (
            [*(table.fieldnames or ())],
            [x for x in table if x.get("status") == "converged"],
        )
    except (csv.Error, UnicodeError) as error:
        raise ValueError(f"{summary} is damaged: {error}") from None
    if not rows or names[0] == "status":
        raise ValueError(f"{summary} has no converged point of a sweep")
    return names[: names.index("status")], rows


def _number(cell: str | None) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        return math.nan
