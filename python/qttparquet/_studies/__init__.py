"""What takes many solutions: critical temperatures, thermodynamics, and the Mott transition."""
