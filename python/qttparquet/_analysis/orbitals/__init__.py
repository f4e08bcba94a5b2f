"""From the measured G2 of several orbitals to their full vertex at all frequencies."""
