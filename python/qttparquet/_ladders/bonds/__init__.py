"""Pairs of two sites: what form factors and V add to the on-site ladder."""
