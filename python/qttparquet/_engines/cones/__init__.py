"""Vertices with no box: interpolated on the four cones of frequencies where they are smooth."""
