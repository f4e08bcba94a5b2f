"""How far a measured vertex can be trusted."""
