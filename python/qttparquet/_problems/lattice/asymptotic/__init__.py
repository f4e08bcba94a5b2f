"""The ladders of a lattice that an earlier release solved on a dense core, for its files."""
