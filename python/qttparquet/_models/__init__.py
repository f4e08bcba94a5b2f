"""What the user describes: models, their baths, and the fully irreducible vertex."""
