"""A lattice whose local vertices are trains, at a cost that grows with the logarithm of β."""
