"""A lattice whose local vertices lie on cones."""
