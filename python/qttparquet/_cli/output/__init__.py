"""What the commands show of a result: summaries and tables."""
