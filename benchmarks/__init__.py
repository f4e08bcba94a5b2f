"""Timed runs. Start them from the root of the repository, with nothing else running."""
