"""Times whole solutions, the engines and other libraries, and checks every error.

The status is 1 if an error is too large.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from benchmarks import (
    approximation,
    calibration,
    engines,
    interrupt,
    machine,
    overheads,
    scaling,
    solutions,
)
from benchmarks.dmft import (
    baths,
    dual_fermions,
    form_factors,
    lattice,
    lattice_figures,
    measured_errors,
    methods,
    phase_diagrams,
    spectra,
    strong_coupling,
    vertex,
)
from benchmarks.orbitals import materials, parquet
from benchmarks.paper import cones_picture
from benchmarks.peers import cthyb, tprf
from benchmarks.report import Report

_PEERS = {"quimb": "bethe_salpeter", "teneva": "compression"}


def _peer(name: str) -> Callable[[Report], None]:
    return lambda report: import_module(f"benchmarks.peers.{_PEERS[name]}").run(report)


_PARTS = {
    "threads": scaling.threads,
    "box": scaling.box,
    "engines": engines.run,
    "temperature": engines.temperature,
    **{name: _peer(name) for name in _PEERS},
    "interrupt": interrupt.run,
    "reading": overheads.reading,
    "sweep": overheads.sweep,
    "vertex": vertex.run,
    **{name: partial(lattice.run, name) for name in lattice.CASES},
    "strong-coupling": strong_coupling.times,
    "cold": baths.times,
    "dual": dual_fermions.times,
    "orbitals": parquet.times,
    "materials": materials.times,
    "shells": form_factors.shells,
}
_STUDIES = {
    "approximation": approximation.run,
    "branches": approximation.branches,
    "calibration": partial(calibration.run, "cones"),
    "calibration-cross": partial(calibration.run, "cross"),
    "calibration-cross-alone": partial(calibration.run, "cross-alone"),
    "calibration-lattice": lattice.calibration,
    "calibration-measured": measured_errors.run,
    **{
        f"calibration-dga-{x}": partial(strong_coupling.calibration, x)
        for x in strong_coupling.MODELS
    },
    "calibration-dual": dual_fermions.calibration,
    "calibration-baths": baths.calibration,
    "calibration-truncation": baths.truncation,
    "calibration-orbitals": parquet.calibration,
    "calibration-materials": materials.calibration,
    "calibration-shells": form_factors.calibration,
    "charge-order": form_factors.charge_order,
    "calibration-spectra": spectra.calibration,
    "cones-figure": cones_picture.run,
    "cthyb": cthyb.run,
    "tprf": tprf.run,
    "dual-range": dual_fermions.reach,
    "methods": methods.run,
    "phase-diagrams": phase_diagrams.run,
    "calibration-tc": phase_diagrams.calibration,
    "lattice-figures": lattice_figures.run,
}
"""These measure errors, or need a program from elsewhere, and run only if they are named."""


def main() -> int:
    timed, parts = [*solutions.CASES, *_PARTS], _PARTS | _STUDIES
    known = [*timed, *_STUDIES]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"{', '.join(known)}; by default all before approximation",
    )
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), metavar="FOLDER")
    options = parser.parse_args()
    names = options.parts or timed
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown parts: {', '.join(unknown)}")
    if missing := [name for name in names if name in _PEERS and find_spec(name) is None]:
        parser.error(f"{' and '.join(missing)} not installed; run: pip install '.[benchmark]'")

    options.output.mkdir(parents=True, exist_ok=True)
    report = Report(options.output)
    print(machine.description())
    if cases := [name for name in names if name in solutions.CASES]:
        solutions.run(report, cases)
    for name in names:
        if name in parts:
            parts[name](report)
    if report.inaccurate:
        print(f"\nThe error is too large in: {'; '.join(report.inaccurate)}", file=sys.stderr)
    return 1 if report.inaccurate else 0


if __name__ == "__main__":
    sys.exit(main())
