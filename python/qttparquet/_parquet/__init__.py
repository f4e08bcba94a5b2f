"""What all problems share: the table of channels, and the parquet and Bethe-Salpeter equations."""
