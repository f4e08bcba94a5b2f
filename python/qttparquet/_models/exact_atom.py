"""The half-filled Hubbard atom in closed form.

The formulas are from Thunström, Gunnarsson, Ciuchi and Rohringer, Phys. Rev. B 98, 235107 (2018).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._parquet.channels import PAIRING, crossed_values
from qttparquet._parquet.correlators import Correlators
from qttparquet._parquet.interaction import Interaction
from qttparquet._support.types import Integers, Reals, Values

FIRST_DIVERGENCE = 2 * math.pi / math.sqrt(3)
"""The βU at which Γ_d first diverges."""


class _GammaConstants(NamedTuple):
    a: float
    """Pole of the part that is odd under ν' → -ν'-ω, in units of U²/4."""
    c: float
    kappa: float
    s: int
    """The pole of the even part is (4 expit(sβU/2) - 1) U²/4."""


_GAMMA = {
    "d": _GammaConstants(a=3, c=0.5, kappa=1, s=+1),
    "m": _GammaConstants(a=-1, c=0.5, kappa=1, s=-1),
    "s": _GammaConstants(a=0, c=1, kappa=2, s=+1),
    "t": _GammaConstants(a=-1, c=-1, kappa=0, s=0),
}


class ExactAtom(Correlators):
    """The closed forms, behind the accessors of a solution."""

    density = 1.0

    def __init__(self, U: float, beta: float) -> None:
        self._U = U
        self._beta = beta
        self._u = U * U / 4

    def _weight(self, s: int) -> float:
        """The probability of an empty or double site for s = -1, and of a single one for s = +1."""
        return float(expit(s * self._beta * self._U / 2))

    def _domain(self) -> tuple[int, str]:
        return 2**60, "the range in which sums of indices fit 64 bits"

    def _sigma(self, n: Integers) -> Values:
        return self._U / 2 + self._u / (1j * fermionic(n, self._beta))

    def _green(self, n: Integers) -> Values:
        nu = fermionic(n, self._beta)
        return np.asarray(-1j / (nu + self._u / nu))

    def _chi(self, channel: str, m: Integers) -> Values:
        return np.where(m == 0, self._beta / 2 * self._weight(-_GAMMA[channel].s), 0.0)

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(self._full(channel, n, n2, m) - self._gamma(channel, n, n2, m))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        crossed = crossed_values(channel, lambda r, mapped: self._phi(r, *mapped(n, n2, m)))
        return np.asarray(self._gamma(channel, n, n2, m) - crossed)

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        up_up, up_down = self._spin_components(
            *((n, n2, m) if channel in "dm" else PAIRING(n, n2, m))
        )
        of_up_up, of_up_down = {"d": (1, 1), "m": (1, -1), "s": (-1, 2), "t": (1, 0)}[channel]
        return of_up_up * up_up + of_up_down * up_down

    def _spin_components(self, n: Integers, n2: Integers, m: Integers) -> tuple[Reals, Reals]:
        """F↑↑ and F↑↓ in particle-hole notation."""
        U, u, beta = self._U, self._u, self._beta
        legs = [fermionic(index, beta) for index in (n, n + m, n2 + m, n2)]
        squares = [nu * nu for nu in legs]
        up_down = np.asarray(U - U * u * (sum(squares) / 2 + 3 * u) / math.prod(legs))
        up_up = np.zeros_like(up_down)

        at = np.flatnonzero((n == n2) | (m == 0) | (n + n2 + m == -1))
        same, static, opposite = _deltas(n[at], n2[at], m[at])
        z1, z2, z3 = (1 + u / square[at] for square in squares[:3])
        up_up[at] = beta * u * z1 * z3 * (same - static)
        up_down[at] += (
            beta
            * u
            * z3
            * (
                self._weight(+1) * z1 * (2 * same + static)
                - self._weight(-1) * z2 * (2 * opposite + static)
            )
        )
        return up_up, up_down

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        u, beta = self._u, self._beta
        a, c, kappa, s = _GAMMA[channel]
        a *= u
        e = u * (4 * self._weight(s) - 1) if kappa else 0.0
        nu, nu_shifted = fermionic(n, beta), fermionic(n + m, beta)
        X = nu * nu_shifted
        gamma = np.full(X.shape, Interaction(self._U).on_site(channel), dtype=np.float64)
        if kappa and u:
            Y = fermionic(n2, beta) * fermionic(n2 + m, beta)
            gamma -= kappa * self._U * self._separable_strength(s, m) / ((X - e) * (Y - e))

        at = np.flatnonzero((n == n2) | (n + n2 + m == -1))
        same, _, opposite = _deltas(n[at], n2[at], m[at])
        X = X[at]
        h = (nu[at] ** 2 + u) * (nu_shifted[at] ** 2 + u) / X
        gamma[at] += (
            c * beta * h * (a * (same - opposite) / (X - a) + e * (same + opposite) / (X - e))
        )
        return gamma

    def _separable_strength(self, s: int, m: Integers) -> Reals:
        """[(e+u)² + uω²] / [U tan(βe/(S+|ω|))/S + s] with S² = 4e + ω²."""
        u, beta = self._u, self._beta
        e = u * (4 * self._weight(s) - 1)
        static = m == 0
        omega = np.abs(bosonic(np.where(static, 1, m), beta))
        square = 4 * e + omega * omega
        # Just off zero, the formulas below give their limits at zero.
        S = np.maximum(np.sqrt(np.abs(square)), 1e-100 * omega)
        tangent = np.tan(beta * e / (S + omega))
        if (imaginary := square <= 0).any():
            # tan(iβ|S|/4 - mπ/2) is i tanh(β|S|/4) for even m, and i coth(β|S|/4) for odd m.
            tangent[imaginary] = np.tanh(beta * S[imaginary] / 4) ** (1 - 2 * (m[imaginary] % 2))
        strength = ((4 * u * self._weight(s)) ** 2 + u * omega * omega) / (
            self._U * tangent / S + s
        )
        return np.where(static, self._static_strength(s), strength) if static.any() else strength

    def _static_strength(self, s: int) -> float:
        """The same at ω = 0, where it is 16 u² p² / (sgn(U) tanh(xq/2)/q + s)."""
        p = self._weight(s)
        x = self._beta * abs(self._U) / 2
        q = math.sqrt(abs(1 - 4 * p))
        if p < 0.1:
            # The denominator cancels down to O(p²), so that factor is taken out by hand.
            shift = 2 * x * p / (1 + q)
            growth = math.expm1(2 * shift) / (2 * shift) if shift else 1.0
            difference = 4 / (1 - 2 * p + q) - 8 * x * growth / ((1 + q) * (1 + math.exp(-x * q)))
            return -s * 16 * self._u**2 * q / difference
        tangent = math.tan if p > 0.25 else math.tanh
        ratio = tangent(x * q / 2) / q if q else x / 2
        return (4 * self._u * p) ** 2 / (math.copysign(1, self._U) * ratio + s)


def _deltas(n: Integers, n2: Integers, m: Integers) -> tuple[Reals, Reals, Reals]:
    """The Kronecker deltas of ν = ν', ω = 0 and ν + ν' + ω = 0."""
    return 1.0 * (n == n2), 1.0 * (m == 0), 1.0 * (n + n2 + m == -1)
