"""Continues a measured F to all frequencies, and takes it apart into Φ and Λ.

Unlike F and Γ, Λ falls to the bare interaction in every direction. So the parquet
equations are solved backwards: F is the data where there are any, and Λ is bare where there are
none. A Wiener filter passes from one to the other as the noise outgrows what is left of Λ.

Beyond the divergences of Γ, neither Λ nor K3 is small at the edge of the data, while their sum is.
The iteration then fails, and F is continued by K1 and K2 alone, which are linear in it.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qttparquet._analysis.amputation import Measured
from qttparquet._analysis.inversion import reducible_part
from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import parquet_terms
from qttparquet._parquet.interaction import Interaction
from qttparquet._parquet.loops.long_axis import Bubble, Bubbles
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Channels
from qttparquet._parquet.vertices import Vertices
from qttparquet._support.types import Mask, Reals, Values
from qttparquet._support.workers import Workers

RESIDUAL = 3e-6
"""Relative to the largest F; the box leaves a larger error."""
_MOST_CYCLES = 100
"""About ten are enough where the box reaches well beyond ν = U."""
_PATIENCE = 6
"""Cycles in which the lowest residual must halve; or as many as fill the history of the mixer."""
_RUNAWAY = 100
"""A residual this many times the first leads nowhere."""
_HISTORY_POINTS, _LEAST_DEPTH, _MOST_DEPTH = 2**22, 2, 12
"""For the mixer, which so has a long history on a small grid, where it needs one."""
_LOWEST = 0.2
"""Of the largest |G G G G|. At such points the noise is least, and Λ is largest."""
_TYPICAL = 0.5
"""Of that largest value; the ridges of Λ reach all of it, and the space between them a tenth."""
_PROBES = 5003
"""Of each K3, for the mixer."""


class Completion:
    def __init__(
        self,
        data: Mapping[str, Measured],
        propagator: Propagator,
        engine: AsymptoticEngine,
        workers: Workers,
        share: float,
    ) -> None:
        """`share` is that of the squares of good data which is used."""
        self._share = share
        self._data, self._engine, self._workers = data, engine, workers
        bubbles, axes = Bubbles(propagator), engine.box.axes(OF_VERTEX)
        self._bubbles = {r: bubbles.of_channel(r, engine.grid) for r in CHANNELS}
        self._limits = {r: Interaction(propagator.U).on_site(r) for r in CHANNELS}
        self._bare = {r: engine.constant(x, axes) for r, x in self._limits.items()}
        self._unit = max(abs(propagator.U), *(_at_lowest(x, x.full) for x in data.values()))
        self._lowest = np.nonzero(_is_lowest(data["d"]))

    def complete(self, report: Callable[[], object]) -> Vertices | None:
        """None if the data are too few for either iteration to converge."""
        whole = self._iterate(True, report)
        if (state := whole or self._iterate(False, report)) is None:
            return None
        phi = whole or self._each(partial(self._with_measured_K3, state))

        def irreducible(r: str) -> StoredTensor:
            excess = self._continued(state, r) - self._with_bare_input(phi, r)
            is_used = self._engine.grid.is_used
            excess *= is_used[..., np.newaxis] & is_used[:, np.newaxis]
            return self._engine.of_block(excess, self._limits[r])

        return Vertices(self._engine.box, phi, self._each(irreducible))

    def hidden(self, vertices: Vertices) -> Reals:
        """On the grid: how much of a ridge of Λ the filter would drop from what was measured."""
        data, state = self._data["d"], dict(vertices.reducible)
        is_low = (data.legs >= _LOWEST**2) & np.isfinite(data.variance)
        excess = np.abs(data.full - self._with_bare_input(state, "d"))[is_low]
        ridge = (excess / np.sqrt(data.legs[is_low])).max(initial=0)
        dropped = (1 - _weights(data, self._amplitude(state))) * np.isfinite(data.variance)
        return np.asarray(dropped * ridge * np.sqrt(data.legs))

    def incomplete(self) -> Vertices:
        """With Γ bare beyond the data. Its Λ only makes up the Γ that goes with them."""
        phi = self._each(partial(self._of_data_alone, True))

        def irreducible(r: str) -> StoredTensor:
            engine, square = self._engine, self._square(r)
            gamma = self._data[r].full - engine.filled(phi[r]).on_grid(engine.grid)
            excess = (gamma - self._limits[r]) * (square[..., np.newaxis] & square[:, np.newaxis])
            crossed = engine.filled(
                engine.add([(1, self._bare[r]), *parquet_terms(engine, phi, {r: 1})])
            )
            return engine.of_block(excess - crossed.K3, self._limits[r])

        return Vertices(self._engine.box, phi, self._each(irreducible))

    def _each(self, compute: Callable[[str], StoredTensor]) -> Channels:
        return self._workers.run({r: partial(compute, r) for r in CHANNELS})

    def _of_data_alone(self, with_K3: bool, r: str) -> StoredTensor:
        X, total = self._bubbles[r]
        return self._reducible(r, self._data[r].full, Bubble(X * self._square(r), total), with_K3)

    def good_radius(self, r: str) -> Reals:
        """On each plane, that of the largest square about the centre that has good data."""
        data, radius = self._data[r], self._radius()
        is_bad = _weights(data, _at_lowest(data, data.full - self._limits[r])) < 1 / 2
        outer = np.maximum(radius[..., np.newaxis], radius[:, np.newaxis])
        return np.asarray(np.where(is_bad, outer, self._engine.grid.size / 2).min(axis=(1, 2)))

    def _square(self, r: str) -> Mask:
        radius = self.good_radius(r)[:, np.newaxis]
        return np.asarray(self._radius() < radius - np.ceil((1 - self._share) * radius))

    def _radius(self) -> Reals:
        grid = self._engine.grid
        return np.abs(grid.n + (grid.m[:, np.newaxis] + 1) / 2)

    def _iterate(self, with_K3: bool, report: Callable[[], object]) -> Channels | None:
        depth = np.clip(_HISTORY_POINTS // self._data["d"].full.size, _LEAST_DEPTH, _MOST_DEPTH)
        depth = int(depth) if with_K3 else _MOST_DEPTH
        mixer: Mixer[Channels] = Mixer(AndersonMixing(depth=depth))
        state, residuals = self._each(partial(self._of_data_alone, with_K3)), []
        for _ in range(_MOST_CYCLES):
            new = self._each(partial(self._next, with_K3, state))
            before, after = (Observed(x, self._reading(x)) for x in (state, new))
            residuals.append(np.abs(after.probed - before.probed).max())
            report()
            if residuals[-1] <= RESIDUAL * self._unit:
                return new
            earlier = min(residuals[: -max(_PATIENCE, depth)], default=np.inf)
            if not (residuals[-1] < _RUNAWAY * residuals[0] and min(residuals) < earlier / 2):
                return None
            terms = mixer.propose(before, after)
            state = {r: self._engine.add([(w, x[r]) for w, x in terms]) for r in CHANNELS}
        return None

    def _next(self, with_K3: bool, state: Channels, r: str) -> StoredTensor:
        return self._reducible(r, self._continued(state, r), self._bubbles[r], with_K3)

    def _with_measured_K3(self, state: Channels, r: str) -> StoredTensor:
        parts = self._engine.filled(self._next(True, state, r))
        K3 = parts.K3 * _weights(self._data[r], self._amplitude(state))
        return self._engine.vertex(parts._replace(K3=K3))

    def _continued(self, state: Channels, r: str) -> Values:
        """F on the grid. All channels share one filter, which so keeps crossing symmetry."""
        data, full = self._data[r], self._with_bare_input(state, r)
        excess = data.full - full
        excess *= _weights(data, self._amplitude(state))
        full += excess
        return full

    def _with_bare_input(self, state: Channels, r: str) -> Values:
        """The F on the grid that a bare Λ would give."""
        engine = self._engine
        terms = [(1, self._bare[r]), *parquet_terms(engine, state, {r: 1}), (1, state[r])]
        return engine.filled(engine.add(terms)).on_grid(engine.grid)

    def _amplitude(self, state: Channels) -> float:
        """The largest Λ_d - U at the lowest frequencies."""
        data, grid = self._data["d"], self._engine.grid
        m, row, column = at = self._lowest
        points = np.array([grid.n[m, row], grid.n[m, column], m])
        full = Vertices(self._engine.box, state, self._bare).full("d", points)
        return float(np.abs(data.full[at] - full).max())

    def _reducible(self, r: str, full: Values, bubble: Bubble, with_K3: bool) -> StoredTensor:
        engine = self._engine
        return engine.vertex(reducible_part(full, self._limits[r], bubble, engine.grid, with_K3))

    def _reading(self, state: Channels) -> Values:
        parts = [self._engine.filled(state[r]) for r in CHANNELS]
        step = max(1, parts[0].K3.size // _PROBES) | 1
        return np.concatenate([np.r_[x.K1, x.K2.ravel(), x.K3.ravel()[::step]] for x in parts])


def _is_lowest(data: Measured) -> Mask:
    legs = data.legs * np.isfinite(data.variance)
    return np.asarray((legs >= _LOWEST * legs.max()) & (legs > 0))


def _at_lowest(data: Measured, values: Values) -> float:
    return float(np.abs(values[_is_lowest(data)]).max(initial=0))


def _weights(data: Measured, amplitude: float) -> Reals:
    """Of the data, if Λ less its limit falls from that amplitude as the root of the four legs.

    That is 1/ν with one large frequency, and 1/ν² with all, as for the diagram of fourth order.
    """
    signal = (_TYPICAL * amplitude) ** 2 * data.legs + np.finfo(float).tiny
    return np.asarray(signal / (signal + data.variance))
