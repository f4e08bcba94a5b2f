"""The Hubbard model on a square lattice, with vertices that depend on their transfer momentum."""
