"""Dual fermions from a dense solver on plain boxes, extrapolated in their size."""

import json

import numpy as np

import qttparquet as qp
from tests.oracles.reference import DATA


class DualReference:
    def __init__(self, name, method="dual-parquet"):
        content = json.loads((DATA / f"dual_{name}.json").read_text())
        given, self.method = content["model"], method
        U, beta = np.ravel(given["u"])[0], given["beta"]
        self.impurity_model = _impurity(U, beta, given["reference"]["level"], given["reference"])
        if "bath" in given:
            self.model = _impurity(U, beta, given["level"], given["bath"])
        else:
            hoppings = {tuple(R): t[0][0] for R, t in given["hoppings"]}
            self.model = qp.HubbardModel(
                U, beta, qp.Lattice(hoppings, given["size"]), given["level"]
            )
        values = (content["ladder"] if method == "dual-ladder" else content)["values"]
        self._values = {name: np.squeeze(np.array(x) @ [1, 1j]) for name, x in values.items()}

    def solved(self, tol):
        reference = qp.diagonalize(self.impurity_model)
        return qp.solve(self.model, tol, method=self.method, reference=reference, causal=False)

    def errors(self, solution):
        """In the units of `tol`."""
        values, k = self._values, ()
        if isinstance(self.model, qp.HubbardModel):
            k = (tuple(np.indices(self.model.lattice.shape).reshape(2, -1, 1)),)
        found = {
            "sigma": abs(solution.sigma([0, 1], *k) - values["sigma"]).max() / self.model.U,
            "density": abs(solution.density - 2 * values["occupation"]),
        }
        for r in "dm":
            chi = values[f"chi_{r}"]
            found[r] = abs(np.squeeze(solution.chi[r](0, *k)) - chi).max() / abs(chi).max() / 3
        return found


def _impurity(U, beta, level, bath):
    return qp.AndersonImpurity(
        U, beta, qp.DiscreteBath(bath["energies"], bath["hoppings"][0]), level
    )
