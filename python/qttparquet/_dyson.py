"""Dyson's equation."""

from dataclasses import dataclass

import numpy as np

from qttparquet._engines.base import Tensor
from qttparquet._matsubara import Box, fermionic
from qttparquet._models import Model
from qttparquet._probes import ladder
from qttparquet._quadrature import half_line
from qttparquet._types import Integers, Values


@dataclass(frozen=True)
class Propagator:
    """G and Σ at any index. Beyond the box only the Hartree term of Σ is left; nothing wraps.

    With particle-hole symmetry G and the dynamic part of Σ are imaginary and every vertex is real.
    Tensors then hold G/i and Σ/i, and all arithmetic is real.
    """

    model: Model
    box: Box
    dynamic: Tensor | None = None
    """(Σ - U·density/2) / phase; None for the Hartree approximation."""
    symmetrise: bool = False
    """Imposes Σ(-ν) = Σ(ν)*, which holds in the infinite box alone."""

    phase = 1j
    density = 1.0

    @property
    def pair_sign(self) -> float:
        """phase², which a product of two stored propagators lacks."""
        return (self.phase**2).real

    def sigma(self, n: Integers) -> Values:
        return self.model.U * self.density / 2 + self._dynamic(n)

    def green(self, n: Integers) -> Values:
        nu = fermionic(n, self.model.beta)
        return np.asarray(1 / (1j * nu - self.model._hybridisation(nu) - self._dynamic(n)))

    def largest_green(self) -> float:
        return float(np.abs(self.green(ladder(self.box.half)[0])).max())

    def stored_green(self, n: Integers) -> Values:
        """G / phase"""
        return self.green(n).imag

    def bubble_beyond_box(self, m: Integers) -> Values:
        """-(1/β) Σ G(k) G(k+m) over the k that the box leaves out, for m in the box."""
        offsets, weights = half_line()
        edge = self.box.half + offsets
        total = np.zeros(m.shape, complex)
        for k in (edge, -1 - edge):
            weighted = weights * self.green(k)
            total += [weighted @ self.green(k + shift) for shift in m]
        return -total / self.model.beta

    def _dynamic(self, n: Integers) -> Values:
        values = np.zeros(n.shape, complex)
        if self.dynamic is not None:
            inside = self.box.contains(n)
            points = n[np.newaxis, inside]
            values[inside] = self.phase * self.dynamic(points)
            if self.symmetrise:
                values[inside] = (
                    values[inside] + np.conj(self.phase * self.dynamic(-1 - points))
                ) / 2
        return values
