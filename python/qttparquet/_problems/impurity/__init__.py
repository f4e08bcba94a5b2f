"""One orbital, alone or in a bath."""
