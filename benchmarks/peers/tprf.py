"""Three bands at weak coupling, beside the random-phase approximation of TRIQS/tprf."""

import time
import warnings

import numpy as np

import qttparquet as qp
from benchmarks.peers.environment import result_of
from benchmarks.report import Report, in_seconds
from qttparquet._exports import write_triqs

_SIZE, _BETA, _HUND = 16, 10, 1 / 6
_EVEN = "s", "d"
"""Those of the leading even singlets. The two lie close, so each is held against tprf's gap."""


def run(report: Report) -> None:
    """The double counting cancels the static Σ, so that both begin from the same bands."""
    lattice = qp.read_lattice("examples/ruthenate_hr.dat", _SIZE)
    level = qp.solve(qp.HubbardModel(0, _BETA, lattice, density=4)).level
    shifted = [
        [R, (t + level * np.eye(3) * (not any(R))).tolist()] for R, t in lattice.hoppings.items()
    ]
    zone, path = tuple(np.indices(lattice.shape)), report.folder / "tprf.h5"
    report.table(
        "U", "χ differs by", "gap", "λ", "λ of tprf", "overlap", "χ, gap", "χ, gap of tprf"
    )
    for U in (0.025, 0.05, 0.1, 0.2):
        u, started = qp.Kanamori(U, _HUND * U), time.perf_counter()
        model = qp.HubbardModel(u, _BETA, lattice, level, double_counting="hartree-fock")
        with warnings.catch_warnings(action="ignore"):  # of the small lattice
            solution = qp.solve(model, 1e-3)
        solution.chi["m"](0, zone)
        after_chi = time.perf_counter()
        modes = [x for name in _EVEN for x in solution.pairing(1, symmetry=name, channel="s")]
        ours = after_chi - started, time.perf_counter() - after_chi
        path.unlink(missing_ok=True)
        write_triqs(solution, path, 1)
        numbers = {"size": _SIZE, "beta": _BETA, "U": U, "J": u.J, "exported": str(path)}
        theirs, (eigenvalue, distance), gap = result_of(
            "tprf_rpa.py", {"hoppings": shifted} | numbers
        )
        unit = np.array(gap).view(complex) / np.linalg.norm(gap)
        overlaps = [
            abs(np.vdot(unit, x)) / np.linalg.norm(x) for x in (x.gap(0, zone) for x in modes)
        ]
        mode = modes[np.argmax(overlaps)]
        found = f"{distance:.1e}", mode.name, f"{mode.eigenvalue:.3g}", f"{eigenvalue:.3g}"
        times = (", ".join(map(in_seconds, x)) for x in (ours, theirs))
        report.row(U, *found, f"{max(overlaps):.4f}", *times)
