"""Bands, from the files of Wannier90 and of the codes that follow it."""
