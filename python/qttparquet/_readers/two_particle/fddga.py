"""G2 from the vertex of fdDGAsolver.jl: a core, and the asymptotic parts of each channel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qttparquet._readers.formats import fddga
from qttparquet._readers.formats.fddga import recognises
from qttparquet._readers.source import Source
from qttparquet._readers.two_particle.planes import Copy, Planes, Spins, centred, check_size
from qttparquet._support.types import Integers, Values

__all__ = ["read", "recognises"]


def read(source: Source) -> Planes:
    """On the box of the core."""
    if source.group not in (None, "/", "Γ"):
        raise source.error(f"the file has one vertex, and none in the group {source.group!r}")
    U, green = fddga.interaction(source), fddga.series(source, "G")
    nu, _, omega = fddga.member(source, "Γ/F0/Ft_p")["data"].shape
    check_size(source, nu, omega)
    if (nu + omega) // 2 > len(green.values):
        raise source.error("G must reach as far as the legs of the vertex")
    opposite, flipped = (_function(source, f"Γ/F0/Ft_{x}") for x in "px")
    a, p, t = (_reducible(source, channel) for channel in "apt")
    both_signs = np.concatenate([green.values[::-1].conj(), green.values])
    n2 = np.array(centred(nu))
    n = n2[:, np.newaxis]

    def G(k: Integers) -> Values:
        return np.asarray(both_signs[k + len(green.values)])

    def plane(spins: Spins, index: int) -> Values:
        m, pairs = np.array(index), index + n + n2 + 1
        left, right = G(n) * G(n + m), G(n2) * G(n2 + m)
        if spins is Spins.OPPOSITE:
            F = U + opposite(m, n, n2) + t(m, n, n2) + p(pairs, n2, n) + a(n2 - n, m + n, n)
            return np.asarray(green.beta * (m == 0) * G(n) * G(n2) - left * F * right)
        F = -U + flipped(m, n, n2) - a(m, n, n2) - p(pairs, m + n2, n2) - t(n - n2, n2, m + n2)
        return np.asarray(-green.beta * (n == n2) * left - left * F * right)

    components = {x: [Copy(partial(plane, x))] for x in (Spins.OPPOSITE, Spins.FLIPPED)}
    title = "fdDGAsolver.jl input"
    return Planes(source, title, components, centred(nu), centred(omega), green.beta, U)


def _reducible(source: Source, channel: str) -> Callable[..., Values]:
    K1, K2, K3 = (_function(source, f"Γ/γ{channel}/K{i}") for i in (1, 2, 3))
    return lambda m, n, n2: K1(m) + K2(m, n) + K2(m, n2) + K3(m, n, n2)


def _function(source: Source, name: str) -> Callable[..., Values]:
    """Julia reverses the axes. Each is centred, and the function is zero beyond it."""
    values = source.array(fddga.member(source, name)["data"]).T
    padded = np.pad(values, 1)

    def at(*indices: Integers) -> Values:
        pairs = zip(indices, values.shape, strict=True)
        return np.asarray(padded[*(np.clip(i + size // 2 + 1, 0, size + 1) for i, size in pairs)])

    return at
