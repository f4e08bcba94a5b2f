"""What a run knows, in memory and on disk, and what follows from that."""
