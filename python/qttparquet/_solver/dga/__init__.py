"""The ways in to the dynamical vertex approximation."""
