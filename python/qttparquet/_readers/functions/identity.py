"""Which function a table holds, by its name and its tail together.

G and G0 fall as 1/iν, but so does the Δ of a bath with Σ V² = 1. Σ falls like Δ, to a constant.
"""

import numpy as np

from qttparquet._readers.functions.series import Series
from qttparquet._readers.names import Kind
from qttparquet._readers.source import Source

_AS_DELTA = "it is taken as Δ, unless function= says what it is"
_SETTLED = 0.05
"""A weight that changes by less in the last octave is within about 2% of its limit."""
_WEIGHT_SLACK, _UNSETTLED_SLACK = 0.02, 0.1
"""How near to 1 the weight of a Green's function then is, and how near it is otherwise."""
_SLOPE_SLACK = 0.2
"""Wide, since any other function has a slope near zero."""
_LARGE_CONSTANT = 0.2
"""Over the rest of the function. A Hartree term is more; what a fit leaves in Δ is less."""


def identify(
    source: Source, named: Kind | None, series: Series, group: str
) -> tuple[Kind, tuple[str, ...]]:
    """The kind, and the doubt about it."""
    if source.kind is not None:
        return source.kind, ()
    if named is None:
        return Kind.HYBRIDISATION, _doubts_without_name(source, series, group)
    weight, is_settled = _weight(series)
    # The name of a text file may mean anything. A sum over spins has a whole weight too.
    is_no_propagator = is_settled and abs(weight - max(1, round(weight))) > _UNSETTLED_SLACK
    if named in (Kind.GREEN, Kind.WEISS) and source.archive is None and is_no_propagator:
        fault = f"it is named like a {named.words}, but falls as {weight:.3g}/iν, as none does"
        return Kind.HYBRIDISATION, (f"{fault}; {_AS_DELTA}",)
    return named, ()


def is_inverse(series: Series) -> bool:
    """Whether it grows as iν."""
    slope = (series.values.imag / series.nu)[len(series.values) // 2 :]
    return bool(abs(np.median(slope) - 1) < _SLOPE_SLACK)


def _doubts_without_name(source: Source, series: Series, group: str) -> tuple[str, ...]:
    if is_inverse(series):
        raise source.error("the function grows as iν: it is the inverse of a Green's function")
    weight, is_settled = _weight(series)
    if abs(weight - 1) < (_WEIGHT_SLACK if is_settled else _UNSETTLED_SLACK):
        doubt = "nothing names the function, and it falls as 1/iν, as a Green's function does"
        if source.archive is not None and source.group is None:
            raise source.error(f"{group!r} gives no bath: {doubt}")
        return (f"{doubt}; {_AS_DELTA}",)
    constant = series.values.real[len(series.values) // 2 :].mean()
    if is_settled and abs(constant) > _LARGE_CONSTANT * np.abs(series.values - constant).max():
        doubt = f"nothing names the function, and it tends to {constant:.3g}, as a self-energy does"
        return (f"{doubt}; {_AS_DELTA}",)
    return ()


def _weight(series: Series) -> tuple[float, bool]:
    """The c of a tail c/iν, and whether the table reaches that tail."""
    count = len(series.values)
    weights = np.abs(series.nu * series.values.imag)
    earlier, last = np.median(weights[count // 4 : count // 2]), np.median(weights[count // 2 :])
    return float(last), bool(abs(last - earlier) < _SETTLED * last)
