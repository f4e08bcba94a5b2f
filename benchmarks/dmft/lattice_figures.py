"""The manual's figures of the lattice, from rows of runs that each start the next."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import qttparquet as qp
from benchmarks.plotting import Curve, Panel, draw
from benchmarks.report import Report

TOL = 2e-2
COOLED = qp.HubbardModel(U=2, beta=1, lattice=qp.SquareLattice(64))
BETAS = (1, 2, 4, 6, 8, 10, 13, 16, 20, 24)
DOPED = qp.HubbardModel(U=3, beta=6, lattice=qp.SquareLattice(16, t2=-0.2))
DOPINGS = (0, 0.05, 0.1, 0.2, 0.3)


def _solved(models: Iterable[qp.HubbardModel]) -> Iterator[qp.LatticeSolution]:
    solution = None
    for model in models:
        yield (solution := qp.solve(model, TOL, start=solution))


def _cooling() -> list[Panel]:
    half, rows, random_phase = COOLED.lattice.size // 2, [], {}
    for solution in _solved(replace(COOLED, beta=beta) for beta in BETAS):
        bubble = qp.solve(replace(solution.model, U=0), TOL).chi["m"](0, (half, half))
        if COOLED.U * bubble < 1:
            random_phase[solution.model.beta] = bubble / (1 - COOLED.U * bubble)
        sigma = solution.sigma(0, ([half // 2, half], [half // 2, 0]))
        rows.append((solution.chi["m"](0, (half, half)), *-sigma.imag))
    chi, node, antinode = zip(*rows, strict=True)
    magnetic, damping = (
        Panel("U = 2, half filling", "1/T", "χ_m(π,π)"),
        Panel("U = 2, half filling", "1/T", "-Im Σ(iν₀)"),
    )
    magnetic.curves[:] = [
        Curve("parquet", BETAS, chi),
        Curve("random phase", [*random_phase], [*random_phase.values()]),
    ]
    damping.curves[:] = [Curve("node", BETAS, node), Curve("antinode", BETAS, antinode)]
    return [magnetic, damping]


def _doping() -> Panel:
    eigenvalues = [
        next(mode.eigenvalue for mode in solution.pairing() if mode.symmetry == "d")
        for solution in _solved(replace(DOPED, density=1 - doping) for doping in DOPINGS)
    ]
    panel = Panel(
        "U = 3, β = 6, t2 = -0.2", "doping in %", "eigenvalue", scales=("linear", "linear")
    )
    panel.curves.append(Curve("d wave", [100 * x for x in DOPINGS], eigenvalues))
    return panel


def run(report: Report) -> None:
    draw([*_cooling(), _doping()], report.folder / "lattice.png")
