"""A measured vertex as the reference of a lattice.

Its noise and the edge of its box would keep ever finer cones from agreeing. So its functions are
put on cones once, and are smooth from then on.
"""

from collections.abc import Callable

import h5py
import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R
from qttparquet._domain.cones import Cones, scale_of
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.probes import cube
from qttparquet._engines.cones.propagators import fit_on
from qttparquet._engines.cones.tensors import ConeTensor, LineTensor
from qttparquet._parquet.channels import UP_DOWN, crossed_values
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._results.measured import MeasuredVertex, has_symmetric_green, write_measured
from qttparquet._results.result import propagator_of, vertices_of
from qttparquet._support.types import Integers, Points, Reals, Values

_NODES = 12
"""They hold an exact vertex to about 1e-4."""
_WIDEST_CHECKED = 8
"""Of the window. The vertex is largest at the lowest frequencies."""


class _SmoothPropagator(Propagator):
    def __init__(self, measured: Propagator, sigma: SelfEnergy, green: LineTensor) -> None:
        super().__init__(measured.U, measured.beta, sigma)
        self.density, self.level, self._green = measured.density, measured.level, green

    def green(self, n: Integers) -> Values:
        return self._green(n[np.newaxis])


class MeasuredReference(Reference):
    def __init__(self, vertex: MeasuredVertex) -> None:
        super().__init__()
        vertex.Lambda["d"](0, 0, 0)  # raises if the data do not determine all channels
        self._vertex, self.is_real, raw = vertex, has_symmetric_green(vertex), propagator_of(vertex)
        self._cones = cones = Cones(
            MAX_R, nodes=_NODES, scale=scale_of(raw.beta, raw.U, raw.largest_green)
        )
        sigma = SelfEnergy(cones, True, self._line(self._sigma))
        self.propagator = _SmoothPropagator(raw, sigma, self._line(raw.green))
        points = cones.points()
        values = self._measured(points.reshape(3, -1)).reshape(points.shape[1:])
        self._up_down = ConeTensor(cones.vertex_axes, cones.axis, values, False)
        lowest = cube(min(vertex.window, _WIDEST_CHECKED))
        measured = self._measured(lowest)
        misfit = np.abs(self.up_down(lowest) - measured).max() / (np.abs(measured).max() or 1)
        # Beyond the box F is continued by way of Λ, and so shares its error.
        self.error = float(misfit) + sum(vertex.errors[x] for x in ("Lambda", "chi", "Sigma"))

    def up_down(self, points: Points) -> Values:
        return self._up_down(points)

    def chi(self, r: str, m: Integers) -> Reals:
        last = vertices_of(self._vertex).box.half // 2
        fall = (last / np.abs(m).clip(min=last)) ** 2
        return np.asarray(self._vertex.chi[r](m.clip(-last, last)) * fall)

    def gamma(self, r: str, points: Points) -> Values:
        phi = vertices_of(self._vertex).reducible
        crossed = crossed_values(r, lambda s, mapped: phi[s].anywhere(np.array(mapped(*points))))
        return self.irreducible(r, points) + self._tidy(crossed)

    def irreducible(self, r: str, points: Points) -> Values:
        return self._tidy(vertices_of(self._vertex).irreducible[r].anywhere(points))

    def write(self, group: h5py.Group) -> None:
        write_measured(group, self._vertex)

    def _measured(self, points: Points) -> Values:
        phi = vertices_of(self._vertex).reducible
        full = {r: self.gamma(r, points) + self._tidy(phi[r].anywhere(points)) for r in UP_DOWN}
        return np.asarray(sum(weight * full[r] for r, weight in UP_DOWN.items()))

    def _sigma(self, n: Integers) -> Values:
        raw = propagator_of(self._vertex)
        tail = raw.U**2 * raw.density * (2 - raw.density) / (4j * fermionic(n, raw.beta))
        return np.where(n < raw.box.half // 2, raw.dynamic_sigma(n), tail)

    def _line(self, function: Callable[[Integers], Values]) -> LineTensor:
        axis, offset = self._cones.axis, self._cones.scale
        fit = fit_on(axis, offset)
        values = function(fit.n)
        bounded = fit(1j * values.imag if self.is_real else values)
        return LineTensor(self._cones.axes(OF_NU), axis, offset + 0.5, bounded)

    def _tidy(self, values: Values) -> Values:
        return values.real if self.is_real else values
