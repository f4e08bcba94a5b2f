"""The error of each equation with exact input, beside that of a dense grid of the same size."""

from collections.abc import Callable

import numpy as np

from benchmarks.paper import vertices as v
from benchmarks.plotting import Curve, Panel
from qttparquet._support.types import Integers, Points, Values
from qttparquet.qtt import QTT
from tests.oracles.distance import scales, window_points


def errors(quick: bool) -> list[Panel]:
    caps = [20, 40, 70, 100] if quick else [20, 40, 70, 100, 150, 200]
    channel = Panel("ph to pp (exact on a grid)", "D", "error of F")
    bse = Panel("Bethe-Salpeter (dashed: grid)", "D", "error of Φ_d")
    sde = Panel("Schwinger-Dyson (dashed: grid)", "D", "error of Σ")
    for R in (5, 7, 9) if quick else (5, 7, 9, 11, 12):
        F, gamma = v.vertex("F", "d", R), v.vertex("Gamma", "d", R)
        up_down = (F - v.vertex("F", "m", R)) / 2
        n = np.unique(scales(2 ** (R - 3), 6))
        found = []
        for D in caps:
            cut = v.capped(F, D)
            sigma = v.schwinger_dyson(v.capped(up_down, D), D)(n + 2 ** (R - 1))
            found.append(
                (
                    v.window_error(v.to_pairing(cut, D), _F_in_pairing_notation),
                    v.window_error(v.bethe_salpeter(v.capped(gamma, D), cut, D), v.EXACT.Phi["d"]),
                    v.relative_error(sigma, v.EXACT.sigma(n).imag),
                )
            )
        on_grid = (None, _dense_bethe_salpeter(R), _dense_schwinger_dyson(R, n))
        for panel, curve, level in zip(
            (channel, bse, sde), zip(*found, strict=True), on_grid, strict=True
        ):
            panel.curves.append(Curve(f"R = {R}", caps, curve, level and [level] * len(caps)))
    return [channel, bse, sde]


def crossing(quick: bool) -> list[Panel]:
    """As the paper measures a channel transformation: at R = 7 and ω = 0, where nothing wraps."""
    R, caps = 7, [70, 100, 130, 160]
    n, n2 = (x.ravel() for x in np.meshgrid(v.indices(R), v.indices(R)))
    plane = np.array([n, n2, 0 * n])[:, np.isin(-n - n2 - 1, v.indices(R))]

    def error(train: QTT) -> float:
        return v.relative_error(train(*plane + 2 ** (R - 1)), _F_in_pairing_notation(*plane))

    F = v.vertex("F", "d", R)
    uncut = v.to_pairing(F, None)
    ways: dict[str, Callable[[int], QTT]] = {
        "cross cut, two fits": lambda D: v.to_pairing(v.capped(F, D), D),
        "SVD cut, two fits": lambda D: v.to_pairing(F.truncate(0, D), D),
        "one SVD cut of the exact result": lambda D: uncut.truncate(0, D),
    }
    curves = [Curve(name, caps, [error(way(D)) for D in caps]) for name, way in ways.items()]
    curves.append(Curve("no cap", caps, [error(uncut)] * len(caps)))
    panel = Panel("ph to pp at ω = 0", "D", "error of F")
    panel.curves.extend(curves)
    return [panel]


def _F_in_pairing_notation(n: Integers, n2: Integers, m: Integers) -> Values:
    return v.EXACT.F["d"](n, n2, -n - n2 - m - 1)


def _dense_bethe_salpeter(R: int) -> float:
    n, n2, m = window_points(R)
    phi = sum(
        v.EXACT.Gamma["d"](n, k, m) * v.bubble(k, m) * v.EXACT.F["d"](k, n2, m)
        for k in v.indices(R)
    )
    return v.relative_error(phi, v.EXACT.Phi["d"](n, n2, m))


def _dense_schwinger_dyson(R: int, points: Points) -> float:
    k, m = np.ix_(v.indices(R), v.indices(R))
    F, green = v.EXACT.F, v.EXACT.green
    sigma = [
        -((F["d"](n, k, m) - F["m"](n, k, m)) / 2 * v.bubble(k, m) * green(n + m)).sum()
        for n in points
    ]
    return v.relative_error(np.imag(sigma), v.EXACT.sigma(points).imag)
