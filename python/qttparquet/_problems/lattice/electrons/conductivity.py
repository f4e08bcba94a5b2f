"""The optical conductivity from the bubble, which lacks all corrections of the vertex.

σ(Ω) = 2π ⟨v_k² ∫ dω A(k, ω) A(k, ω + Ω) [f(ω) - f(ω + Ω)]/Ω⟩
"""

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._models.lattices import Lattice
from qttparquet._models.model import strength
from qttparquet._problems.lattice.electrons.real_axis import LatticeAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.types import Reals

_STEPS = 4096
"""Of the integral over ω, on each side of zero."""


def bubble_conductivity(axis: LatticeAxis, direction: Reals, omega: Reals) -> Reals:
    """With a row for each member."""
    model, whole = axis.response.propagator.model, axis.response.whole
    centres = axis.energies + axis.propagator.hartree
    reach = 2 * np.abs(centres).max() + 2 * strength(model) + 10 / model.beta
    cells, step = Cells(np.linspace(-reach, reach, 2 * _STEPS + 1)), reach / _STEPS
    squares = _velocities(model.lattice, direction).ravel() ** 2
    weights = np.bincount(whole.momenta.labels.ravel(), squares) / len(squares)

    filled, size = scipy.special.expit(-model.beta * cells.omega), 2 * len(cells.omega)
    products = np.zeros((1, size // 2 + 1), complex)
    for weight, A in zip(weights, axis.all_spectra(cells), strict=True):
        holes, electrons = (scipy.fft.rfft(A * x, size) for x in (1 - filled, filled))
        products = products + weight * electrons.conj() * holes
    # f(ω) - f(ω + Ω) = f(ω) [1 - f(ω + Ω)] [1 - exp(-βΩ)], whose last factor has no 0/0.
    gaps = step * np.arange(size // 2)
    rates = step * scipy.fft.irfft(products, size)[:, : size // 2].clip(min=0)
    values = 2 * np.pi * model.beta * scipy.special.exprel(-model.beta * gaps) * rates
    return np.array([np.interp(np.abs(omega), gaps, x, right=0) for x in values])


def _velocities(lattice: Lattice, direction: Reals) -> Reals:
    """∂ε/∂k along it, on the zone."""
    on_sites, along = np.zeros(lattice.shape), lattice.vectors @ direction
    for R, t in lattice.hoppings.items():
        on_sites[*np.mod(R, lattice.shape)] += t * (R @ along)
    return np.asarray(scipy.fft.fftn(on_sites).imag)
