"""Sums over the frequency of a loop of propagators, which each kind of engine does its own way."""
