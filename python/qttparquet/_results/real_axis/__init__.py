"""From Matsubara frequencies to real ones."""
