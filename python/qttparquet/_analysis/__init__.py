"""From a measured two-particle function to all vertices, and from any vertex to χ(q)."""
