"""Form factors beyond the site: what they add to the on-site ladders, and V."""
