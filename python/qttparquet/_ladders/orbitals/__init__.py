"""The ladders of several orbitals, as matrices in a frequency and a pair of orbitals."""
