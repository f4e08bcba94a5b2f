"""The physics of a solution in a few lines of text."""

import dataclasses
import math
from functools import partial

import numpy as np

from qttparquet._analysis.lattice_response import lattice_susceptibility
from qttparquet._cli.output import cells, orbitals
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.space.paths import corners_of, on_the_mesh
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._models.baths.origin import Traceable, origin_of
from qttparquet._models.lattice import whole_mesh
from qttparquet._models.lattices import Lattice, cell_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.correlators import spectrum_of
from qttparquet._problems.lattice.results.orders import ORDERS, peaks_of_form_factors
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._results.measured import MeasuredVertex, is_complete, known_omega
from qttparquet._results.result import Result, is_finished, propagator_of
from qttparquet._results.solution import Solution, derived_numbers, record_of

_FREQUENCIES = 4
"""All that the smallest box has."""
_EXACT_DIGITS = 8
_OF_ANY_BAND = "kinetic_energy", "potential_energy", "energy", "compressibility"
_MEASURED_DIGITS, _EIGENVALUES = 5, 3
"""As many as a good measurement has, and as fit in a line."""


def summarise(solution: Solution) -> str:
    # One digit more than the accuracy warrants, so that rounding adds nothing to the error.
    digits = max(4, 2 - math.floor(math.log10(solution.tol)))

    if isinstance(solution, LocalSolution):
        return _summarise_local(solution, digits)
    row = partial(cells.row, digits)
    size, reach = (
        f"R = {solution.R}",
        f"for indices from {-solution.window} to {solution.window - 1}",
    )
    if nodes := record_of(solution).request.settings.nodes:
        size, reach = f"{nodes} nodes", "at all frequencies"
    lines = [
        repr(solution.model),
        f"{_outcome(solution)}: {size}, {_accuracy(solution)}",
        f"engine {solution.engine}; tol holds {reach}",
        _approximation(solution),
        *(
            [f"it stands for the infinite lattice within {x:.1e}"]
            if (x := solution.size_error)
            else []
        ),
        *(f"warning: {message}" for message in solution.warnings),
        "",
    ]
    if isinstance(solution, OrbitalSolution):
        return "\n".join(lines + orbitals.lines_of(solution, digits))
    # The Z of the zone's average means nothing where Σ depends on k, as in a pseudogap.
    left_out = ["error_estimate"] + ["quasiparticle_weight"] * isinstance(solution, LatticeSolution)
    lines += [
        *(
            f"{name:<22}{cells.cell(x, digits)}"
            for name, x in derived_numbers(solution).items()
            if name not in left_out
        ),
        "",
        *_lowest_frequencies(solution, digits),
    ]
    lines += ["", "vertices at (n, n', m) = (0, 0, 0)", row("channel", "F", "Gamma", "Phi")]
    vertices = (solution.F, solution.Gamma, solution.Phi)
    values = {r: np.array([vertex[r](0, 0, 0) for vertex in vertices]) for r in CHANNELS}
    lines += [row(r, *values[r].real) for r in CHANNELS]
    lines += [row(f"Im {r}", *values[r].imag) for r in CHANNELS if np.iscomplexobj(values[r])]
    if isinstance(solution, LatticeSolution):
        lines += [
            "",
            "those are averages over the zone; at the lowest frequency",
            *_momenta(solution, digits),
        ]
    return "\n".join(lines)


def _summarise_local(solution: LocalSolution, digits: int) -> str:
    names = ["level", "density", "double_occupancy", "quasiparticle_weight", *_OF_ANY_BAND]
    lines = [
        repr(solution.model),
        f"{_outcome(solution)}: {_accuracy(solution)}",
        _approximation(solution),
        *(f"warning: {message}" for message in solution.warnings),
        "",
        *(f"{name:<22}{cells.cell(getattr(solution, name), digits)}" for name in names),
        "",
        *_lowest_frequencies(solution, digits),
    ]
    return "\n".join(lines)


def _outcome(solution: Solution) -> str:
    outcome = "converged" if solution.converged else "NOT converged"
    return f"{outcome} after {solution.iterations} cycles in {solution.history[-1].seconds:.1f} s"


def _accuracy(solution: Solution) -> str:
    return f"tol = {solution.tol:g}, error estimate {solution.error_estimate:.1e}"


def _bath(solution: Solution) -> str:
    if solution.misfit is None:
        return ""
    return f", with {solution.bath_sites} bath levels and a misfit of {solution.misfit:.1e}"


def summarise_exact(impurity: Diagonalized) -> str:
    names = ["level", "density", "double_occupancy"] + ["misfit", "error_estimate"] * bool(
        impurity.iterations
    )
    lines = [
        repr(impurity.model),
        *(f"warning: {message}" for message in impurity.warnings),
        "",
        *(f"{name:<22}{cells.cell(getattr(impurity, name), _EXACT_DIGITS)}" for name in names),
        "",
        *_lowest_frequencies(impurity, _EXACT_DIGITS),
    ]
    return "\n".join(lines)


def _lowest_frequencies(result: Result, digits: int) -> list[str]:
    n, channels = np.arange(_FREQUENCIES), result.chi if is_finished(result) else ()
    sigma, nu = result.sigma(n), fermionic(n, propagator_of(result).beta)
    columns = nu, sigma.real, sigma.imag, *(result.chi[r](n) for r in channels)
    return [
        cells.row(digits, "n = m", "nu", "Re Sigma", "Im Sigma", *(f"chi_{r}" for r in channels)),
        *(cells.row(digits, str(i), *(column[i] for column in columns)) for i in n),
    ]


def _momenta(solution: LatticeSolution, digits: int) -> list[str]:
    lattice, row = solution.model.lattice, partial(cells.row, digits)
    points = whole_mesh(solution.model).momenta.points
    peak = tuple(points[:, solution.chi["m"](0, tuple(points)).argmax()].tolist())
    places = _places(lattice) | {"peak": peak}
    lines = [row("k = q", "Re Sigma", "Im Sigma", *(f"chi_{r}" for r in solution.chi))]
    for name, k in places.items():
        sigma = solution.sigma(0, k)
        lines.append(row(name, sigma.real, sigma.imag, *(x(0, k) for x in solution.chi.values())))
    lines.append(f"{'peak of chi_m':<22}{peak}")
    for name in ("correlation_length", *_OF_ANY_BAND):
        lines.append(f"{name:<22}{cells.cell(getattr(solution, name), digits)}")
    both = (
        f"{cells.cell(x, digits)} from {name}" for name, x in solution.double_occupancies.items()
    )
    lines.append(f"{'double_occupancies':<22}{', '.join(both)}")
    for name in ("node", "antinode"):
        if point := getattr(solution, name):
            place = ", ".join(f"{x:.4g}" for x in point.k)
            weight = "no quasiparticle" if math.isnan(point.Z) else f"Z = {point.Z:.3g}"
            lines.append(f"{name:<22}({place}): Im Sigma = {point.sigma.imag:.4g}, {weight}")
    if solution.shells:
        lines += ["", "largest static susceptibility of each form factor, and its momentum"]
        for (r, name), (chi, q) in peaks_of_form_factors(solution).items():
            lines.append(f"{f'{ORDERS[r]}, {name}':<22}{cells.cell(chi, digits)} at {q}")
    return lines


def _approximation(solution: Solution) -> str:
    shells = record_of(solution).request.settings.shells
    return solution.approximation + f", shells = {shells}" * bool(shells) + _bath(solution)


def _places(lattice: Lattice) -> dict[str, tuple[int, ...]]:
    """The points of high symmetry that lie on its mesh, and the node of a square."""
    corners = [("Gamma" if name == "Γ" else name, k) for name, k in corners_of(cell_of(lattice))]
    if [name for name, _ in corners] == ["Gamma", "X", "M", "Gamma"]:
        corners.insert(2, ("M/2", corners[2][1] / 2))
    return on_the_mesh(corners, lattice.shape)


def summarise_measured(vertex: MeasuredVertex) -> str:
    row, m = partial(cells.row, _MEASURED_DIGITS), np.arange(min(_FREQUENCIES, known_omega(vertex)))
    channels = [*vertex.F] if is_complete(vertex) else [*vertex.chi]
    numbers = ["density"] + ["double_occupancy"] * is_complete(vertex)
    lines = [
        vertex.description,
        *(f"warning: {message}" for message in vertex.warnings),
        "",
        *(f"{f'error of {name}':<24}{x:.1e}" for name, x in vertex.errors.items()),
        *(f"{name:<24}{cells.cell(getattr(vertex, name), _MEASURED_DIGITS)}" for name in numbers),
        "",
        row("m", *(f"chi_{r}" for r in vertex.chi)),
        *(row(str(i), *(chi(i) for chi in vertex.chi.values())) for i in m),
        "",
        "leading eigenvalues of the Bethe-Salpeter kernel at m = 0 (real parts)",
        *(row(r, *spectrum_of(vertex, r, 0)[:_EIGENVALUES].real) for r in channels),
    ]
    return "\n".join(lines)


def summarise_response(vertex: MeasuredVertex, lattice: Lattice) -> str:
    row, places = partial(cells.row, _MEASURED_DIGITS), _places(lattice)
    places.pop("M/2", None)
    lines = [f"static susceptibility of {lattice!r}", row("", *places, "largest", "at q")]
    for r in vertex.chi:
        chi = lattice_susceptibility(vertex, lattice, r)
        peak = tuple(np.argwhere(chi == chi.max())[0].tolist())
        lines.append(row(f"chi_{r}", *(chi[k] for k in places.values()), chi.max(), str(peak)))
    return "\n".join(lines)


def describe_settings(solution: Solution) -> str:
    request = record_of(solution).request
    settings = dataclasses.asdict(request.settings) | {
        "engine_is_free": request.settings.engine_is_free or None,
        "mixing": request.settings.mixing,
        "irreducible": request.irreducible,
        "largest bonds of Phi": solution.history[-1].ranks
        if solution.history[-1].threshold
        else None,
    }
    return "\n".join(f"{name:<22}{value}" for name, value in settings.items() if value is not None)


def describe_origin(bath: object) -> str:
    """What was taken from its file; empty for any other bath."""
    return origin_of(bath).description if isinstance(bath, Traceable) else ""
