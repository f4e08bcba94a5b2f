"""What a solution with several orbitals gives, worked out when it is asked for."""
