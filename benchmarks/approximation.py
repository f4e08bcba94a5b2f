"""The error of the parquet approximation itself: beside exact diagonalisation, as U grows."""

import numpy as np
from matplotlib.figure import Figure

import qttparquet as qp
from benchmarks.report import Report
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.doped_models import doped_model, errors_of_the_solutions
from tests.oracles.reference import DOPED_BATH

_BETA, _TOL = 4, 1e-3
_COUPLINGS = (0.5, 1, 1.5, 2, 2.5, 3)
_BATHS = {"half filled": (qp.DiscreteBath([-0.5, 0.5], [0.5, 0.5]), 0), "doped": (DOPED_BATH, 0.4)}
"""Each with its level + U/2."""
_DOPED_SEEDS = range(1000, 1040)
"""None of these had a part in the choice of the rule."""
_QUANTITIES = ("-Im Σ(iν₀)", "double occupancy", "χ_m(0)")


def _exact(U: float, bath: qp.DiscreteBath, shift: float) -> tuple[float, float, float]:
    found = Diagonalised(U, _BETA, shift - U / 2, bath.energies, bath.hoppings)
    return -found.sigma([0])[0].imag, found.double_occupancy, found.static_chi_m()


def _parquet(U: float, bath: qp.DiscreteBath, shift: float) -> tuple[float, float, float]:
    found = qp.solve(qp.AndersonImpurity(U, _BETA, bath, shift - U / 2), _TOL, method="parquet")
    return -found.sigma(0).imag, found.double_occupancy, found.chi["m"](0)


def run(report: Report) -> None:
    figure = Figure((12, 3.4), layout="constrained")
    panels, fine = figure.subplots(1, 3), np.linspace(0, _COUPLINGS[-1], 61)
    report.table("model", "U", "U χ_m(0) at U = 0", *(f"error of {x}" for x in _QUANTITIES))
    for colour, (name, system) in zip(("C0", "C1"), _BATHS.items(), strict=True):
        found = []
        for U in _COUPLINGS:
            found.append(_parquet(U, *system))
            errors = np.divide(found[-1], _exact(U, *system)) - 1
            stoner = U * _exact(0, *system)[2]
            report.row(name, U, f"{stoner:.2f}", *(f"{error:+.1%}" for error in errors))
        curves = np.transpose([_exact(U, *system) for U in fine])
        for axes, exact, ours in zip(panels, curves, np.transpose(found), strict=True):
            axes.plot(fine, exact, color=colour, label=f"{name}, exact")
            axes.plot(_COUPLINGS, ours, "o", color=colour, label=f"{name}, parquet")
    for axes, title in zip(panels, _QUANTITIES, strict=True):
        axes.set(title=title.replace("χ_m", "$χ_m$"), xlabel="U")
    panels[0].legend(frameon=False)
    figure.savefig(report.folder / "approximation.png", dpi=80)


def branches(report: Report) -> None:
    """How often the rule takes the solution whose Σ is nearest to the exact one."""
    found = [errors_of_the_solutions(doped_model(seed)) for seed in _DOPED_SEEDS]
    several = [errors for errors in found if len(errors) > 1]
    ratios = np.array([errors[0] / min(errors) for errors in several])
    report.table(
        "models",
        "with none",
        "with several",
        "best taken",
        "error over the best's: most",
        "error of Σ/U: median, taken",
        "worst solution",
    )
    report.row(
        len(found),
        found.count([]),
        len(several),
        np.count_nonzero(ratios == 1),
        f"{ratios.max():.2f}",
        *(
            f"{np.median([pick(errors) for errors in several]):.3f}"
            for pick in (lambda x: x[0], max)
        ),
    )
