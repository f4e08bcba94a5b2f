"""From the noisy functions of a file to a bath, whatever the format."""
