"""`solve` and `load`: their arguments, the one loop, its starts and its checkpoints."""
