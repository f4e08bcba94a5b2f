"""A lattice with its frequencies on the dense core of the asymptotic engine."""
