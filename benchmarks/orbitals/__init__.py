"""Several orbitals."""
