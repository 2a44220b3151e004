"""How numbers, gaps and dates are spelled."""
