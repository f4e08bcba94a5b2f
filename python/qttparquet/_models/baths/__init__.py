"""Baths: hybridisation functions in closed form, as tables and as the user's own functions."""
