"""An engine is its own classes and one entry in a table; here, grids in single precision."""

from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._engines import ENGINES
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.dense_tensor import DenseTensor
from tests.oracles.distance import distance
from tests.oracles.reference import PAPER_MODEL


class SingleTensor(DenseTensor):
    def write(self, group):
        group["single"] = self.array.astype(np.float32)

    @classmethod
    def read(cls, group, axes):
        return cls(axes, group["single"][()].astype(float))


class SingleEngine(DenseEngine):
    tensor_type = SingleTensor
    tightest_tol = 1e-5

    def store(self, value, truncation):
        return SingleTensor(value.axes, value.array.astype(np.float32).astype(float))

    def constant(self, value, axes):
        return self.store(super().constant(value, axes), None)


def test_it_solves_saves_resumes_and_starts_others(monkeypatch, tmp_path, small_solution):
    siam = str(Path("examples/siam.toml").resolve())
    monkeypatch.setitem(ENGINES, "single", SingleEngine)
    monkeypatch.chdir(tmp_path)
    command = ["solve", siam, "--set=solver.engine=single", "--set=solver.R=4", "-o", "out.h5"]
    assert main([*command, "--set=solver.max_iterations=2"]) == 1
    assert main(command) == 0
    solution = qp.load("out.h5")
    assert distance(solution, small_solution) < 1e-3
    assert solution.Phi["m"](0, 0, 0) == np.float32(solution.Phi["m"](0, 0, 0))
    assert qp.solve(PAPER_MODEL, 1e-3, R=4, engine="cross", start=solution).iterations <= 2
    with pytest.raises(ValueError, match="by engine 'single'; allowed: 1e-05"):
        qp.solve(PAPER_MODEL, 1e-6, engine="single")
