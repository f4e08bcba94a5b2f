"""Benchmarks of measured vertices and of the lattice."""
