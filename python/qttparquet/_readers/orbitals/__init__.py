"""Impurities of several orbitals in the files of TRIQS and w2dynamics."""
