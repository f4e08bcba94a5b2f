"""The readers of other codes' files."""
