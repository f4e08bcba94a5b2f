"""The two engines on quantics tensor trains."""
