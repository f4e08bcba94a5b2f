"""The Bethe-Salpeter equations at every transfer momentum, with a local Γ."""
