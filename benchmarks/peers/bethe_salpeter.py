"""One Bethe-Salpeter product of the atom, Φ_d = Σ_k [Γ G] [G F], against quimb.

All get the same two factors. The error is the largest in the window over the largest Φ, against
the direct sum over the closed forms. Each rank is about the least at which a method reaches 1e-4.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import quimb.tensor as qtn

from benchmarks.paper.vertices import EXACT, bubble, indices, interpolated, relative_error
from benchmarks.peers.race import Rival, race, threads_of_blas
from benchmarks.report import Report
from qttparquet import qtt
from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._engines.tensor import Expression, Truncation
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._engines.trains.signed_train import SignedTrain
from qttparquet._support.types import Values
from qttparquet._support.workers import start_workers
from tests.oracles.distance import window_points

R = 12
_ALLOWED = 1.5e-4
_FACTOR_THRESHOLD = 4e-6


def run(report: Report) -> None:
    points, k = window_points(R, 1500), indices(R)
    gamma, full = EXACT.Gamma["d"], EXACT.F["d"]
    exact = np.array([gamma(n, k, m) * bubble(k, m) @ full(k, n2, m) for n, n2, m in points.T])
    a = _factor(lambda n, k, m: -gamma(n, k, m) * EXACT.green(k).imag)
    b = _factor(lambda k, n2, m: EXACT.green(k + m).imag * full(k, n2, m))

    warm = _engine()
    _cross(warm, a, b, 6e-6)
    _quimb(a, b, method="src", max_bond=8)  # its first call compiles
    fit = {"method": "fit", "bsz": 1, "max_iterations": 1, "max_bond": 120, "initial_bond_dim": 120}
    rivals = {
        "cross, in a cycle": Rival(
            "one sweep from the last pivots", partial(_cross, warm, a, b, 6e-6)
        ),
        "cross, from nothing": Rival("two sweeps", lambda: _cross(_engine(), a, b, 1.5e-6)),
        "cross, checked": Rival(
            "`matmul`, tol = 3e-4", lambda: qtt.matmul(a, b, 3e-4, None, "cross")
        ),
        "our fit": Rival("`matmul`, max_bond", lambda: qtt.matmul(a, b, 0, 100)),
        "quimb srcmps": Rival("max_bond", lambda: _quimb(a, b, method="srcmps", max_bond=120)),
        "quimb fit": Rival("one sweep of one site", lambda: _quimb(a, b, **fit)),
    }
    seconds = race(
        report, rivals, lambda c: relative_error(c(*points + 2 ** (R - 1)), exact), _ALLOWED
    )

    best = min(seconds["quimb srcmps"], seconds["quimb fit"])
    report.table("quimb's time over ours", "ratio")
    for name in ("cross, checked", "cross, from nothing", "cross, in a cycle"):
        report.row(f"its best over {name}", f"{best / seconds[name]:.1f}")
    report.row("fit over fit", f"{seconds['quimb fit'] / seconds['our fit']:.1f}")


def _engine() -> CrossEngine:
    return CrossEngine(Box(R), is_complex=False, max_bond=None)


def _signed(train: qtt.QTT) -> SignedTrain:
    return SignedTrain.of(Box(R).axes(OF_VERTEX), train)


def _stored(engine: CrossEngine, value: Expression, threshold: float) -> qtt.QTT:
    return engine.store(value, Truncation("result", threshold, denoise=True)).to_train(engine.box)


def _factor(function: Callable[..., Values]) -> qtt.QTT:
    draft = interpolated(function, R, 1e-7, layout="fused")
    return _stored(_engine(), _signed(draft), _FACTOR_THRESHOLD)


def _cross(engine: CrossEngine, a: qtt.QTT, b: qtt.QTT, threshold: float) -> qtt.QTT:
    """On the threads of the solver."""
    product = engine.contract("nkm,klm->nlm", _signed(a), _signed(b))
    with start_workers(threads_of_blas()) as workers:
        return workers.run({"Phi": partial(_stored, engine, product, threshold)})["Phi"]


def _quimb(a: qtt.QTT, b: qtt.QTT, **options: object) -> qtt.QTT:
    """The first operator takes (k, m) to (n, m), and the second n' to (k, m)."""
    sites, tensors = [f"I{site}" for site in range(R)], []
    for i, (first, second) in enumerate(
        zip(map(_by_bit, a.cores), map(_by_bit, b.cores), strict=True)
    ):
        upper = np.einsum("ankmb,mo->abnmko", first, np.eye(2)).reshape(len(first), -1, 4, 4)
        lower = np.einsum("aknmb->abkmn", second).reshape(len(second), -1, 4, 2)
        tensors += [
            qtn.Tensor(upper, (f"a{i}", f"a{i + 1}", f"nm{i}", f"km{i}"), sites[i]),
            qtn.Tensor(lower, (f"b{i}", f"b{i + 1}", f"km{i}", f"n{i}"), sites[i]),
        ]
    result = qtn.tensor_network_1d_compress(
        qtn.TensorNetwork(tensors).squeeze(),
        site_tags=sites,
        permute_arrays=False,
        cutoff=0,
        seed=0,
        **options,
    )
    cores = []
    for i, site in enumerate(sites):
        tensor = result[site]
        left = tensor.bonds(result[sites[i - 1]]) if i else ()
        right = tensor.bonds(result[sites[i + 1]]) if i + 1 < R else ()
        data = tensor.transpose(*left, f"nm{i}", f"n{i}", *right).data
        bond = len(data) if i else 1
        cores.append(data.reshape(bond, 2, 2, 2, -1).swapaxes(2, 3).reshape(bond, 8, -1))
    return qtt.QTT(cores)


def _by_bit(core: Values) -> Values:
    return core.reshape(len(core), 2, 2, 2, -1)
