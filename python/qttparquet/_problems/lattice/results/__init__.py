"""What is worked out from the state of a lattice, once it is solved."""
