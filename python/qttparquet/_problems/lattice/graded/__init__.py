"""Ladders on frequencies that thin out, at a cost that grows with the logarithm of β."""
