"""What depends on a transfer momentum: the ladders, and what they add to Φ, Σ and χ."""
