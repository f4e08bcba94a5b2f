"""The exact impurity of several orbitals, on one site or on each of a cell."""
