"""The Hartree diagram of a vertex that depends on frequencies, as that of dual fermions does."""

from collections.abc import Callable

import numpy as np

from qttparquet._domain.cones import INFINITY, Cones
from qttparquet._domain.panels import Panels
from qttparquet._engines.cones.propagators import Reader
from qttparquet._support.types import Points, Reals, Values

_LAST_ROW, _LAST_TERM = 2**14, 2**26
"""Times the scale of the cones. Beyond the first the diagram nears its limit as 1/ν, and round-off
would hide that. The second leaves 1e-8 of a tail in 1/ν²."""


class Tadpole:
    """H(n) = Σ_k f_d(n, k, 0) G(k), for a G that falls as 1/ν² or is odd.

    With several orbitals, G and H are vectors in a basis of symmetric matrices, and f is a matrix.
    """

    def __init__(self, vertex: Callable[[Points], Values], cones: Cones) -> None:
        """`vertex` is f_d. Each row has its own sum, which follows the ridges at k = ±n."""
        nodes = cones.fine_axis.nodes
        rows = nodes.clip(max=round(_LAST_ROW * cones.scale))
        far = min(round(_LAST_TERM * cones.scale), INFINITY // 16)
        rules = [Panels(-far, far, (0, n, -n)) for n in rows.tolist()]
        lengths = [len(x.nodes) for x in rules]
        k, weights = map(np.concatenate, zip(*((x.nodes, x.weights) for x in rules), strict=True))
        f, limit = (
            (vertex(np.array(np.broadcast_arrays(n, k, 0))).T * weights).T
            for n in (np.repeat(rows, lengths), INFINITY // 4)
        )
        self._dynamic, self._static = f - limit, limit[: lengths[0]]
        self._fall, self._starts = (rows + 0.5) / (nodes + 0.5), np.cumsum([0, *lengths[:-1]])
        self._green = Reader(cones, k)

    def __call__(self, fitted_green: Values) -> tuple[Reals, Values]:
        """The limit of H, and the rest at the fine nodes."""
        green = self._green(fitted_green)
        product = "kab,kb->ka" if green.ndim > 1 else "k,k->k"
        static = np.einsum(product, self._static, green[: len(self._static)]).sum(axis=0)
        rest = np.add.reduceat(np.einsum(product, self._dynamic, green), self._starts)
        return static.real, (rest.T * self._fall).T
