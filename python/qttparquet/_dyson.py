"""Dyson's equation, with the density or the level that goes with it."""

from collections.abc import Callable

import numpy as np

from qttparquet._engines.base import Tensor
from qttparquet._matsubara import Box, fermionic
from qttparquet._models import Model, given_level
from qttparquet._probes import ladder
from qttparquet._quadrature import half_line
from qttparquet._types import Integers, Values


class Propagator:
    """G and Σ at any index. Beyond the box only the Hartree term of Σ is left; nothing wraps.

    With particle-hole symmetry G and the dynamic part of Σ are imaginary and every vertex is real.
    Tensors then hold G/i and Σ/i, and all arithmetic is real.

    Args:
        dynamic: (Σ - U·density/2) / phase; None for the Hartree approximation.
        symmetrise: Imposes Σ(-ν) = Σ(ν)*, which holds in the infinite box alone.
    """

    def __init__(
        self,
        model: Model,
        box: Box,
        is_complex: bool,
        dynamic: Tensor | None = None,
        symmetrise: bool = False,
    ) -> None:
        self.model = model
        self.box = box
        self.is_complex = is_complex
        self.dynamic = dynamic
        self.symmetrise = symmetrise
        self.phase = 1 if is_complex else 1j
        self.density, self.hartree_level = self._filling() if is_complex else (1.0, 0.0)
        """Of both spins; and level + U·density/2."""

    @property
    def level(self) -> float:
        given = given_level(self.model)
        return self.hartree_level - self.model.U * self.density / 2 if given is None else given

    @property
    def pair_sign(self) -> float:
        """phase², which a product of two stored propagators lacks."""
        return (self.phase**2).real

    def sigma(self, n: Integers) -> Values:
        return self.model.U * self.density / 2 + self.dynamic_sigma(n)

    def dynamic_sigma(self, n: Integers) -> Values:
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

    def green(self, n: Integers) -> Values:
        inverse = self._inverse_without_level(n)
        return np.asarray(
            1 / (inverse - self.hartree_level) if self.is_complex else -1j / inverse.imag
        )

    def largest_green(self) -> float:
        return float(np.abs(self.green(ladder(self.box.half)[0])).max())

    def stored_green(self, n: Integers) -> Values:
        """G / phase"""
        return self.green(n) if self.is_complex else self.green(n).imag

    def bubble_beyond_box(self, m: Integers) -> Values:
        """-(1/β) Σ G(k) G(k+m) over the k that the box leaves out, for m in the box."""
        offsets, weights = half_line()
        edge = self.box.half + offsets
        total = np.zeros(m.shape, complex)
        for k in (edge, -1 - edge):
            weighted = weights * self.green(k)
            total += [weighted @ self.green(k + shift) for shift in m]
        return -total / self.model.beta

    def _inverse_without_level(self, n: Integers) -> Values:
        return np.asarray(
            1j * fermionic(n, self.model.beta) - self.model._delta(n) - self.dynamic_sigma(n)
        )

    def _filling(self) -> tuple[float, float]:
        model, level = self.model, given_level(self.model)
        n, weights = half_line()
        inverse = self._inverse_without_level(n)

        def density(hartree_level: float) -> float:
            return float(1 + 4 / model.beta * weights @ (1 / (inverse - hartree_level)).real)

        if model.density is not None:
            target = model.density
            found = _root(lambda energy: target - density(energy), 0, abs(inverse[0]))
            return target, found
        assert level is not None
        # Attractive U may give three roots. A search from half filling finds the stable one.
        found = _root(lambda filling: filling - density(level + model.U * filling / 2), 1, 1)
        return found, level + model.U * found / 2


def _root(function: Callable[[float], float], start: float, step: float) -> float:
    """Of a function that rises through zero, on the side of `start` that its sign points to."""
    from scipy.optimize import brentq  # a quarter of the import time, and idle at half filling

    sign = np.sign(function(start))
    for doubling in range(200):
        end = start - sign * step * 2.0**doubling
        if function(end) * sign <= 0:
            return (
                float(brentq(function, start, end, xtol=1e-15 * step, maxiter=500))
                if sign
                else start
            )
    raise ValueError("no level gives that density")
