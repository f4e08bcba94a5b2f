"""The random-phase approximation by TRIQS/tprf, as a program for the Python of its own environment.

It takes the model as JSON. It prints its times, the leading singlet eigenvalue and its gap at the
lowest frequency, and how far its static χ_m lies from that in a file of `qttparquet export`.
"""

import json
import sys
import time

import numpy as np
from h5 import HDFArchive
from triqs.gf import Idx, MeshImFreq
from triqs_tprf import eliashberg, lattice, lattice_utils, rpa_tensor, symmetries, tight_binding

_FREQUENCIES = 128


def main(
    hoppings: list[list], size: int, beta: float, U: float, J: float, exported: str
) -> list[list]:
    started, count = time.perf_counter(), len(hoppings[0][1])
    band = tight_binding.TBLattice(
        [(1, 0, 0), (0, 1, 0)], {tuple(R): np.array(t) for R, t in hoppings}, [(0, 0, 0)] * count
    )
    energies = band.fourier(band.get_kmesh((size, size, 1)))
    green = lattice.lattice_dyson_g0_wk(0, energies, MeshImFreq(beta, "Fermion", _FREQUENCIES))
    bubble = lattice_utils.imtime_bubble_chi0_wk(green, nw=_FREQUENCIES)
    U_d, U_m = rpa_tensor.kanamori_charge_and_spin_quartic_interaction_tensors(
        count, U, U - 2 * J, J, J
    )
    chi_d, chi_m = lattice.solve_rpa_PH(bubble, -U_d), lattice.solve_rpa_PH(bubble, U_m)
    after_chi = time.perf_counter()
    # In version 3.3, the function for Γ adds Φ_d, which its documentation subtracts.
    phi = -1 * lattice.construct_phi_wk(chi_d, U_d), lattice.construct_phi_wk(chi_m, U_m)
    values, gaps = eliashberg.solve_eliashberg(
        eliashberg.construct_gamma_singlet_rpa(U_d, U_m, *phi),
        green,
        symmetrize_fct=lambda x: symmetries.enforce_symmetry(
            x, ["frequency", "momentum", "orbital"], ["even"] * 3
        ),
        tol=1e-4,
        k=1,
    )
    times, gap = [after_chi - started, time.perf_counter() - after_chi], gaps[0][Idx(0), :].data
    with HDFArchive(exported, "r") as file:
        ours, theirs = file["chi_m_wk"][Idx(0), :].data, chi_m[Idx(0), :].data
    numbers = [float(values[0]), float(abs(ours - theirs).max() / abs(theirs).max())]
    return [times, numbers, gap.ravel().view(float).tolist()]


if __name__ == "__main__":
    print("\n" + json.dumps(main(**json.loads(sys.argv[1]))))
