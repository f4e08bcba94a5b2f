"""The sites and momenta of a lattice, and their symmetry."""
