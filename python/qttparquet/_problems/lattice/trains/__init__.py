"""A lattice whose local vertices are trains."""
