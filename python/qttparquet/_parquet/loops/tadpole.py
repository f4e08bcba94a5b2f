"""The Hartree diagram of a vertex that depends on frequencies, as that of dual fermions does."""

import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.cones import INFINITY
from qttparquet._domain.panels import Panels
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.cones.propagators import Reader
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.loops.cones import ConeLoops

_LAST_ROW, _LAST_TERM = 2**14, 2**26
"""Times the scale of the cones. Beyond the first the diagram nears its limit as 1/ν, and round-off
would hide that. The second leaves 1e-8 of a tail in 1/ν²."""


class Tadpole:
    """H(n) = (1/β) Σ_k f_d(n, k, 0) G(k), for a G that falls as 1/ν² or is odd."""

    def __init__(self, vertex: Tensor, engine: ConeEngine) -> None:
        """`vertex` is f_d. Each row has its own sum, which follows the ridges at k = ±n."""
        cones, nodes = engine.box, engine.box.fine_axis.nodes
        rows = nodes.clip(max=round(_LAST_ROW * cones.scale))
        far = min(round(_LAST_TERM * cones.scale), INFINITY // 16)
        rules = [Panels(-far, far, (0, n, -n)) for n in rows.tolist()]
        lengths = [len(x.nodes) for x in rules]
        k, weights = map(np.concatenate, zip(*((x.nodes, x.weights) for x in rules), strict=True))
        f, limit = (
            vertex(np.array(np.broadcast_arrays(n, k, 0)))
            for n in (np.repeat(rows, lengths), INFINITY // 4)
        )
        self._dynamic, self._static = weights * (f - limit), (weights * limit)[: lengths[0]]
        self._fall, self._starts = (rows + 0.5) / (nodes + 0.5), np.cumsum([0, *lengths[:-1]])
        self._green = Reader(cones, k)

    def __call__(self, loops: ConeLoops) -> tuple[float, LineTensor]:
        """The limit of H, and the rest. With particle-hole symmetry the limit vanishes."""
        green, engine = self._green(loops.fitted_green) / loops.propagator.beta, loops.engine
        static = (self._static @ green[: len(self._static)]).real * engine.is_complex
        rest = np.add.reduceat(self._dynamic * green, self._starts)
        return float(static), engine.line(OF_NU, self._fall * rest)
