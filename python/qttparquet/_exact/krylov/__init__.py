"""The impurity solver, for any orbitals and interaction. All its energies are times β."""
