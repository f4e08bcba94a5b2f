"""The part of the static Σ that the levels of a band calculation hold already."""

from itertools import permutations

import numpy as np

from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._support.types import Reals


def double_counting(name: str, interaction: OrbitalInteraction, occupation: Reals) -> Reals:
    """The whole Hartree-Fock term of that occupation; or on each site with N electrons

        Ū (N - n) - J̄ (N/2 - n)

    where n is ½ in the fully localised limit, and the mean occupation around the mean field
    (Czyżyk and Sawatzky, Phys. Rev. B 49, 14211).
    """
    if name == "hartree-fock":
        return interaction.hartree_fock(occupation)
    shifts, u = np.zeros(len(occupation)), interaction.u
    for site in map(list, interaction.sites):
        electrons, others = 2 * occupation[site, site].sum(), [*permutations(site, 2)]
        U = np.mean([u[a, b, a, b] for a in site for b in site])
        J = U - np.mean([u[a, b, a, b] - u[a, b, b, a] for a, b in others]) if others else 0
        own = 1 / 2 if name == "fll" else electrons / 2 / len(site)
        shifts[site] = U * (electrons - own) - J * (electrons / 2 - own)
    return np.diag(shifts)
