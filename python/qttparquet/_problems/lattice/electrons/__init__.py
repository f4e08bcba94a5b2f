"""What a solved lattice says of single electrons: bands, spectra, and what damps them."""
