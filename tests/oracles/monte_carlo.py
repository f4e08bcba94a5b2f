"""Determinant Monte Carlo of 8 × 8 sites."""

import json

import numpy as np

import qttparquet as qp
from tests.oracles.reference import DATA


class MonteCarlo:
    def __init__(self, name):
        content = json.loads((DATA / f"exact_{name}.json").read_text())
        numbers, self.values = content["model"], content["values"]
        lattice = qp.Lattice({tuple(R): t for R, ((t,),) in numbers["hoppings"]}, numbers["size"])
        self.model = qp.HubbardModel(numbers["U"], numbers["beta"], lattice, numbers["level"])
        self._sigma = (np.array(self.values["sigma"]) @ [1, 1j])[:, 0].reshape(lattice.shape)
        self.chi_at_corner = np.reshape(self.values["chi_m"], lattice.shape)[4, 4]

    def error_of_sigma(self, solution):
        """The root mean square at the lowest frequency, over that of Σ without its Hartree term."""
        found = solution.sigma(0, tuple(np.indices(self._sigma.shape)))
        dynamic = self._sigma - self.model.U * self.values["density"] / 2
        return np.linalg.norm(found - self._sigma) / np.linalg.norm(dynamic)
