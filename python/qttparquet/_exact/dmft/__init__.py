"""Dynamical mean-field theory, with a diagonalised impurity."""
