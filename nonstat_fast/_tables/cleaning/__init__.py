"""Values and rows that are no observations. Needs NumPy and SciPy only, so arrays get it too."""
