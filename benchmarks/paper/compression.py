"""How well the atom's F_d compresses, and what each kind of truncation loses."""

import numpy as np

import qttparquet as qp
from benchmarks.paper.vertices import EXACT, interpolated, relative_error
from benchmarks.plotting import Curve, Panel

_LINEAR = ("linear", "linear")


def bonds(quick: bool) -> list[Panel]:
    by_tol = Panel("F_d at βU = 1, R = 11", "bond", "bond dimension", scales=_LINEAR)
    for tol in (1e-4, 1e-6, 1e-8, 1e-10) if quick else (1e-4, 1e-6, 1e-8, 1e-10, 1e-12):
        dims = interpolated(EXACT.F["d"], 11, tol).bond_dims
        by_tol.curves.append(Curve(f"tol = {tol:g}", range(1, len(dims) + 1), dims))

    by_R = Panel("F_d at βU = 1, tol = 1e-6", "bond", "bond dimension", scales=_LINEAR)
    for R in (7, 11, 15) if quick else (7, 9, 11, 15, 20):
        dims = interpolated(EXACT.F["d"], R, 1e-6).bond_dims
        by_R.curves.append(Curve(f"R = {R}", range(1, len(dims) + 1), dims))

    by_coupling = Panel("F_d at R = 9", "βU", "largest bond dimension", scales=("log", "linear"))
    couplings = [0.1, 0.3, 1, 2, 3.5, 5.137, 7, 10, 20, 50]
    for tol in (1e-4, 1e-6) if quick else (1e-4, 1e-6, 1e-8, 1e-10):
        vertices = (qp.HubbardAtom(U=1, beta=beta).exact.F["d"] for beta in couplings)
        ranks = [max(interpolated(F, 9, tol).bond_dims) for F in vertices]
        by_coupling.curves.append(Curve(f"tol = {tol:g}", couplings, ranks))
    return [by_tol, by_R, by_coupling]


def truncation(quick: bool) -> list[Panel]:
    """From D = 160 to 140, with the error on the innermost 16 × 16 points at ω = 0."""
    sizes = [8, 11, 15, 20] if quick else [7, 9, 11, 13, 15, 20, 25, 30]
    n, n2 = np.indices((16, 16)) - 8
    errors: dict[str, list[float]] = {"before": [], "svd": [], "cross": []}
    for R in sizes:
        half = 2 ** (R - 1)
        train = interpolated(EXACT.F["d"], R, 0, max_bond=160)
        for method, found in errors.items():
            cut = train if method == "before" else train.truncate(0, 140, method)
            found.append(relative_error(cut(n + half, n2 + half, half), EXACT.F["d"](n, n2, 0)))
    curves = [Curve(method, sizes, found) for method, found in errors.items()]
    return [Panel("F_d cut from D = 160 to 140", "R", "error at low frequencies", curves)]
