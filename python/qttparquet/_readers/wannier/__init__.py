"""The band of one orbital, from the files of Wannier90 and of the codes that follow it."""
