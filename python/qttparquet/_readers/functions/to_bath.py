"""From the functions of a file to Δ and the level."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.origin import Origin, set_origin
from qttparquet._models.baths.tabulated import SAME_BETA, TabulatedBath
from qttparquet._models.baths.tail import ShortTableError, limit_at_infinity
from qttparquet._readers.functions import noise
from qttparquet._readers.functions.causality import causal, reliable_length
from qttparquet._readers.functions.identity import identify, is_inverse
from qttparquet._readers.functions.level import Impurity, Level, Verdict, verdict
from qttparquet._readers.functions.series import Series, mean
from qttparquet._readers.names import Kind
from qttparquet._readers.source import POLARISED, BathFileError, Reading, Source

_ROUND_OFF = 1e-10
"""Relative, after another code's transforms and inversions and ours."""


class Function(NamedTuple):
    kind: Kind | None
    """By its name."""
    spins: Sequence[Series]
    name: str = ""
    """The group in an archive; empty in a file of text."""
    is_of_time: bool = False
    polarised: str = POLARISED
    """What it means if the spins differ."""


_NOTHING = Impurity()


def to_reading(
    source: Source, functions: Sequence[Function], impurity: Impurity = _NOTHING
) -> Reading:
    """From Δ if it is among the functions, else from G0, else from G and Σ."""
    doubts: tuple[str, ...] = ()
    if len(functions) == 1:
        (only,) = functions
        kind, doubts = identify(source, only.kind, only.spins[0], only.name)
        functions = [only._replace(kind=kind)]
    known = {function.kind: function for function in reversed(functions)}
    delta, weiss = known.get(Kind.HYBRIDISATION), known.get(Kind.WEISS)
    level: Level | None
    if delta is not None:
        main, used = delta, [delta]
        series, level = _from_hybridisation(source, delta, weiss, impurity)
    else:
        kinds = [Kind.WEISS] if weiss else [Kind.GREEN, Kind.SELF_ENERGY]
        if not known.keys() >= {*kinds}:
            raise refusal(source, functions[0].kind, functions[0].name)
        used = [known[kind] for kind in kinds]
        main = weiss or _undo_dyson(source, *used)
        series, level = _split(_with_level(source, main), impurity.shift)

    series, notes = causal(source, series, is_derived=delta is None)
    if not np.allclose(main.spins[0].values, main.spins[-1].values, noise.SINGLE_PRECISION, 0):
        notes = ("spins averaged", *notes)
    level, remark = Verdict(None) if level is None else verdict(level, series, impurity)
    if remark:
        notes, doubts = (*notes, remark), doubts + (remark,) * (level is None)
    return Reading(
        _bath(source, series, level, impurity.U),
        " and ".join(map(_describe, used)),
        " and ".join(function.name for function in used if function.name),
        notes,
        (*doubts, *series.doubts),
    )


def witness(read: Callable[[], Sequence[Series]]) -> Series | None:
    """G only checks the level, so a fault in it is none of the bath."""
    with suppress(BathFileError):
        spins = read()
        values = np.mean([spin.values for spin in spins], axis=0) if spins else np.zeros(1)
        return spins[0]._replace(values=values) if values.all() else None
    return None


def refusal(source: Source, kind: Kind | None, name: str = "") -> BathFileError:
    what = f"a {kind.words}" if kind else "a function that nothing names"
    return source.error(
        f"{repr(name) if name else 'the file'} holds {what}, which gives no bath; "
        "that takes Δ, the Weiss field G0, or both G and Σ on Matsubara frequencies"
    )


def _describe(function: Function) -> str:
    assert function.kind is not None
    return f"{function.kind.words} {function.kind.value}({'tau' if function.is_of_time else 'iw'})"


def _bath(source: Source, series: Series, level: Level | None, U: float | None) -> TabulatedBath:
    beta, slack = series.beta, series.beta_slack
    if source.beta is not None:
        if abs(source.beta - beta) > max(slack, SAME_BETA * beta):
            raise source.error(f"the file has β = {beta:.10g}, but beta = {source.beta:.10g}")
        beta = source.beta
    try:
        bath = TabulatedBath(beta, series.values)
    except ShortTableError as error:
        raise source.error(str(error), series.lines[-1]) from None
    bath.mu, bath.U = None if level is None else 0 - level.value, U
    set_origin(bath, Origin(source.place(series.lines[0]), "", slack, level.slack if level else 0))
    return bath


def _inverted(source: Source, series: Series) -> Series:
    if (series.values == 0).any():
        i = np.argmax(series.values == 0)
        raise source.error(
            f"a Green's function vanishes at ν = {series.nu[i]:g}; it was not computed there",
            series.lines[i],
        )
    return series._replace(values=1 / series.values, error=series.error / abs(series.values) ** 2)


def _undo_dyson(source: Source, green: Function, sigma: Function) -> Function:
    """1/G0 = 1/G + Σ, for each spin apart, as the noise of the two cancels."""
    if len(green.spins) != len(sigma.spins) or green.spins[0].beta != sigma.spins[0].beta:
        raise source.error("G and Σ have other spins or another β, and so give no Weiss field")
    spins = []
    for pair in zip(green.spins, sigma.spins, strict=True):
        G, Sigma = (x.first(min(len(x.values) for x in pair)) for x in pair)
        inverse = _inverted(source, G)
        total = G._replace(values=inverse.values + Sigma.values, error=inverse.error + Sigma.error)
        spins.append(_inverted(source, total))
    return green._replace(kind=Kind.WEISS, spins=spins)


def _with_level(source: Source, weiss: Function) -> Series:
    """level + Δ = iν - 1/G0, as far as the digits of G0 tell it."""
    spins = []
    for spin in weiss.spins:
        inverse = spin if is_inverse(spin) else _inverted(source, spin)
        if not is_inverse(inverse):
            raise source.error(
                f"{repr(weiss.name) if weiss.name else 'the function'} is to be a Weiss field, "
                f"but does not fall as 1/iν by the end of its table, at ν = {spin.nu[-1]:.4g}"
            )
        error = inverse.error + 1e-15 * spin.nu
        spins.append(spin._replace(values=1j * spin.nu - inverse.values, error=error))
    # Only now, since the noise of a DMFT loop is about even in Δ, and not in G0.
    return mean(source, spins, weiss.polarised)


def _split(series: Series, shift: float) -> tuple[Series, Level]:
    """Δ has no constant, so that of level + Δ is the level."""
    real, size = series.values.real, float(np.abs(series.values).max())
    if (np.abs(real - real[0]) <= series.error + series.error[0] + _ROUND_OFF * size).all():
        # Particle-hole symmetry is kept to the last bit, as it makes a run several times faster.
        slack = float(series.error[0]) + _ROUND_OFF * size
        level = noise.roundest(real[0], real[0] - slack, real[0] + slack)
        return series._replace(values=1j * series.values.imag), Level(level + shift, slack)
    level, slack = _constant(series.first(reliable_length(series)))
    return series._replace(values=series.values - level), Level(level + shift, slack)


def _constant(series: Series) -> Level:
    round_off = _ROUND_OFF * float(np.abs(series.values).max())
    value, error = limit_at_infinity(series.nu, series.values.real)
    return Level(noise.roundest(value, value - round_off, value + round_off), error + round_off)


def _from_hybridisation(
    source: Source, delta: Function, weiss: Function | None, impurity: Impurity
) -> tuple[Series, Level | None]:
    series = mean(source, delta.spins, delta.polarised)
    size = np.abs(series.values).max()
    if delta.is_of_time and np.abs(series.values.real).max() <= _ROUND_OFF * size:
        series = series._replace(values=1j * series.values.imag)  # particle-hole symmetry
    if impurity.level is not None:
        return series, Level(impurity.level)
    if weiss is None or weiss.spins[0].beta != series.beta:
        return series, None
    # A constant that Δ has already is not counted twice.
    both = _with_level(source, weiss)
    both = both.first(min(reliable_length(both), len(series.values)))
    rest = both._replace(values=both.values - series.values[: len(both.values)])
    level = _constant(rest)
    return series, Level(level.value + impurity.shift, level.slack)
