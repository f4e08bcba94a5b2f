"""Dyson's equation, from Σ to G and the filling, for electrons and for dual fermions."""
