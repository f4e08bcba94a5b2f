"""Impurities and lattices with several orbitals."""
