"""DMFT on a lattice: the impurity's Σ and local vertices, and the ladders of its Γ as they are."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._engines.tensor import Tensor
from qttparquet._problems.lattice.bethe_salpeter.average import Local
from qttparquet._problems.lattice.reference.ladders import LaddersOnReference
from qttparquet._problems.lattice.reference.schemes import LadderDga, NoStep
from qttparquet._results.observables import pauli_error_of
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Integers, Values


class DmftLadders(LaddersOnReference):
    """Nothing keeps them from their poles: beyond an instability, χ(q) is negative."""

    def watched_chi(self, r: str) -> Values:
        """It is χ up to the local χ, and follows 1/χ beyond; so it is smooth through a pole."""
        chi, local = self.static_chi(r), self.gamma.rungs.at(r, 0).chi.real
        return np.asarray(chi * local / (local + 1j * chi) if local else chi, complex)

    @property
    def magnification(self) -> float:
        """Infinite beyond an instability, where no sum over the momenta means anything."""
        ratios = [self.static_chi(r) / (self.gamma.rungs.at(r, 0).chi.real or 1) for r in "dm"]
        return np.inf if np.min(ratios) < -1 else float(np.max(ratios, initial=1))

    def of_impurity(self, r: str, m: int) -> Local:
        """What the ladder of one plane gives for the impurity's own bubble."""
        u = self.gamma.limits[r]
        if m >= self.gamma.reach:
            chi = self.gamma.rungs.reference.chi(r, np.array([m]))[0]
            return Local(-u * u * chi, np.zeros(1), np.zeros((1, 1)))
        rung = self.gamma.rungs.at(r, m)
        shift = rung.drive - 1
        return Local(np.asarray(rung.w - u), rung.w * shift, rung.w * np.outer(shift, shift))

    def _attracts(self, r: str) -> bool:
        return False


class _OfImpurity(NoStep):
    def sigma_of(self, channels: str, phi: Mapping[str, Tensor]) -> Values:
        return self._old.sigma * (not channels)

    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        loops, reference = self._gamma.local.loops, self._gamma.rungs.reference
        engine = loops.engine

        def chi(r: str, m: Integers) -> Values:
            return np.asarray(reference.chi(r, m), complex if engine.is_complex else float)

        sampled = {r: engine.sample(partial(chi, r), engine.box.axes(OF_OMEGA)) for r in "dm"}
        stored = {r: engine.store(x, loops.precision.green(f"chi {r}")) for r, x in sampled.items()}
        return stored, pauli_error_of(reference)


class Dmft(LadderDga):
    _ladders_type, _equations_type = DmftLadders, _OfImpurity

    @property
    def filling(self) -> tuple[float, float]:
        return self._reference.propagator.density, self._reference.propagator.level
