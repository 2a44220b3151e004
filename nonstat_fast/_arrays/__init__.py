"""All that turns what users pass into doubles, and results back into their containers."""
