"""Other libraries on the same task, in the same run. They come with the extra `benchmark`."""
