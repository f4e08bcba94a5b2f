"""Redraws the results of Rohshap et al., arXiv:2410.22975."""
