"""Impurities with a few bath levels, solved by exact diagonalisation; and DMFT with them."""
