"""The susceptibilities that the ladders give: χ = -Π*/(1 - uΠ*) in every theory."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qttparquet._domain.panels import FAR, falling_off
from qttparquet._ladders.ladders import Ladders
from qttparquet._ladders.rest import in_groups
from qttparquet._parquet.channels import HOLE
from qttparquet._parquet.observables import pauli_error_of
from qttparquet._parquet.theory import Guard, Lines
from qttparquet._support.types import Integers, Reals, Values


def static_chi(ladders: Ladders, r: str) -> Reals:
    """χ at ω = 0, at the momenta of the whole lattice."""
    return -ladders.solved(r, 0, ladders.zone.whole).exchange.screened.real


def watched_chi(ladders: Ladders, r: str) -> Values:
    """The function of the static χ that `tol` refers to.

    Where nothing keeps χ from its pole, that is χ up to the local χ, and follows 1/χ beyond.
    """
    chi = static_chi(ladders, r)
    if ladders.theory.guard is not Guard.NONE:
        return chi
    local = _of_impurity(ladders, r, np.zeros(1, np.int64))[0]
    return np.asarray(chi * local / (local + 1j * chi) if local else chi, complex)


def magnification(ladders: Ladders) -> float:
    """The relative error of the peak of χ over that of `watched_chi`; infinite beyond a pole."""
    if ladders.theory.guard is not Guard.NONE:
        return 1
    at_rest = np.zeros(1, np.int64)
    ratios = [static_chi(ladders, r) / (_of_impurity(ladders, r, at_rest)[0] or 1) for r in "dm"]
    return np.inf if np.min(ratios) < -1 else float(np.max(ratios, initial=1))


def averaged_chi(ladders: Ladders) -> tuple[Callable[[str, Integers], Reals], float]:
    """The local χ of d and m at any indices; and by how much they miss the Pauli sum rule."""
    grid, bubbles = ladders.zone.frequencies.grid, ladders.bubbles
    planes, last = np.array(grid.planes), grid.planes[-1]
    groups = in_groups(ladders, partial(_averages, ladders))
    found = {key: x for some in groups for key, x in some.items()}
    on_planes = {r: np.array([found[r, m] for m in grid.planes]) for r in "dm"}

    def continued(values: Reals, m: Integers) -> Reals:
        """χ falls as 1/ω², and so must go on where the ladders end."""
        fall = (last / np.abs(m).clip(min=last)) ** 2
        return np.asarray(grid.across(values, np.abs(m).clip(max=last)) * fall)

    if ladders.theory.lines is Lines.DUAL:
        added = {r: x - _of_impurity(ladders, r, planes) for r, x in on_planes.items()}

        def chi(r: str, m: Integers) -> Reals:
            return _of_impurity(ladders, r, m) + continued(added[r], m)

        return chi, pauli_error_of(chi, bubbles.electrons)
    # The bubble alone fulfils the rule.
    free, upper = (
        np.array([-bubbles.total(HOLE, m)[0].real for m in grid.planes]),
        falling_off(0, FAR),
    )
    weights = upper.weights * np.where(upper.nodes, 1, 0.5) / bubbles.electrons.beta
    excess = continued(on_planes["d"] + on_planes["m"] - 2 * free, upper.nodes)
    return lambda r, m: continued(on_planes[r], m), float(weights @ excess)


def _averages(ladders: Ladders, planes: Sequence[int]) -> dict[tuple[str, int], float]:
    found = {}
    for m in planes:
        mesh, bubble = ladders.mesh_at(m), ladders.bubble(HOLE, m)
        for r in "dm":
            found[r, m] = -mesh.weights @ ladders.solved(r, m, mesh, bubble).exchange.screened.real
    return found


def _of_impurity(ladders: Ladders, r: str, m: Integers) -> Reals:
    assert ladders.zone.rungs.impurity is not None
    return ladders.zone.rungs.impurity.chi(r, m)
