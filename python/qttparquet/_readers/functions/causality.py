"""Im Δ ≤ 0 at ν > 0: what noise did to that is mended, and all else is refused."""

from contextlib import suppress

import numpy as np

from qttparquet._models.baths.tail import FEWEST_FREQUENCIES, ShortTableError, fit_tail
from qttparquet._readers.functions import noise
from qttparquet._readers.functions.series import Series
from qttparquet._readers.source import Advice, BathFileError, Source

_MOST_DRIFT = 1e-2
"""How far a tail may drift above zero, over the largest |Im Δ|; more would change G."""
_TAIL_OVER_ERROR, _TAIL_OVER_SCATTER = 20, 2
"""Where a tail is lost. Noise averages out in a fit, and rounding does not, hence the ten."""
_JUMP = 3
"""Times the median of the last few steps; the steps of a smooth drift vary far less."""
_ALL_BUT_NOISE = 0.9
"""The share of low frequencies with Im Δ > 0 that points to the opposite sign of ν."""


def causal(source: Source, delta: Series, is_derived: bool) -> tuple[Series, tuple[str, ...]]:
    """Δ, and what was done to it. Deriving it from G0 magnifies errors by ν²."""
    imaginary, nu = delta.values.imag, delta.nu
    if is_derived and (np.abs(imaginary) <= delta.error).all():  # an atom
        return delta._replace(values=0 * delta.values), ()
    end = reliable_length(delta) if is_derived else len(nu)
    if (is_positive := imaginary > 0).any():
        _require_noise_or_drift(source, delta, is_derived)
        end = min(end, int(is_positive.argmax()))
    if FEWEST_FREQUENCIES <= end < len(nu):
        with suppress(ShortTableError):
            tail = fit_tail(delta.beta, delta.values[:end])(nu[end:])
            if (tail.imag <= 0).all():
                values = np.concatenate([delta.values[:end], tail])
                return delta._replace(values=values), (f"its noisy tail fitted from n = {end} on",)
    if not is_positive.any():
        return delta, ()
    values = delta.values.real + 1j * np.minimum(imaginary, 0)
    return delta._replace(values=values), ("noise above Im Delta = 0 cut off",)


def reliable_length(delta: Series) -> int:
    """The number of frequencies before the tail is lost in errors."""
    imaginary = np.abs(delta.values.imag)
    floor = _TAIL_OVER_ERROR * delta.error + _TAIL_OVER_SCATTER * noise.scatter(delta.values)
    is_lost = floor > imaginary
    is_lost[: 2 * FEWEST_FREQUENCIES] = False
    is_lost[: 2 * imaginary[: len(imaginary) // 4].argmax()] = False  # in a gap, Im Δ starts at 0
    return int(is_lost.argmax()) if is_lost.any() else len(imaginary)


def _require_noise_or_drift(source: Source, delta: Series, is_derived: bool) -> None:
    imaginary = delta.values.imag
    size = max(-imaginary[: len(imaginary) // 4].min(), 0)
    allowed = noise.SIGNIFICANT * noise.scatter(imaginary) + delta.error + 1e-12 * delta.nu
    is_wrong = imaginary > allowed
    if not is_wrong.any():
        return
    # A drift crosses zero far out, without a jump, and stays above it.
    start = int(np.argmax(imaginary > 0))
    steps = np.abs(np.diff(imaginary))
    if (
        start >= 2 * FEWEST_FREQUENCIES
        and steps[start - 1] <= _JUMP * np.median(steps[start - 8 : start - 1]) + allowed[start]
        and (imaginary[start:] <= _MOST_DRIFT * size + allowed[start:]).all()
    ):
        return
    raise _acausal(source, delta, int(is_wrong.argmax()), is_derived)


def _acausal(source: Source, delta: Series, i: int, is_derived: bool) -> BathFileError:
    imaginary = delta.values.imag
    fault = f"Im Δ > 0 at ν = {delta.nu[i]:g}"
    lowest = slice(len(imaginary) // 2)
    is_flipped = np.mean(imaginary[lowest] > 0) >= _ALL_BUT_NOISE and imaginary[0] > 0
    if is_derived:
        cause = f"the Weiss field gives {fault}, beyond its noise, and so is acausal"
    elif not is_flipped or source.archive is not None:
        cause = f"{fault}, beyond the noise of the data, so the bath is acausal"
    elif source.format == "w2dynamics":
        cause = f"{fault}; the files of w2dynamics hold Δ(-iν), and this one does not"
    elif source.is_json or source.format == "edipack":
        cause = f"{fault}, so the bath is acausal"
    else:
        advice = Advice("the file holds Δ(-iν), as those of w2dynamics do", "w2dynamics")
        return source.error(fault, delta.lines[i], advice)
    return source.error(cause, delta.lines[i])
