"""From a Wannier file of three bands to their leading instability, with a figure.

python examples/ruthenate.py [FIGURE.png]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qttparquet as qp

lattice = qp.read_lattice(Path(__file__).with_name("ruthenate_hr.dat"), size=32)
model = qp.HubbardModel(qp.Kanamori(U=0.7, J=0.12), beta=20, lattice=lattice, density=4)
solution = qp.solve(model, tol=1e-2)

order, mode = solution.instabilities()[0], solution.pairing(1, symmetry="d", channel="s")[0]
print(order, order.pattern.real.round(2), mode, sep="\n")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
qp.plot.fermi_surface(solution, left)
chi = solution.susceptibility(order.channel, order.pattern, q=tuple(np.indices(lattice.shape)))
qp.plot.zone(chi, middle, f"χ of the leading order, λ = {order.eigenvalue:.2f}", lattice=lattice)
qp.plot.gap(solution, right, mode)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ruthenate.png", dpi=90)
